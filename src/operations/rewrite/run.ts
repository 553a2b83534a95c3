import { guardOutput, publish } from '../../io/publish.js';
import type { DatasetSink } from '../../model/dataset.js';
import { Exit, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { accepts } from '../../model/releases/features.js';
import { parseTarget, type Target } from '../../model/target.js';
import { plural } from '../../model/text.js';
import { leadingAux, snapshotVersion } from '../../rdb/check/scan.js';
import type { Replayed } from '../../replay/api.js';
import { outputWarnings } from '../shared/change/warnings.js';
import { outputAccess } from '../../io/access.js';
import {
  emitSelection,
  replayFindings,
  replayInput,
  selectionOf,
  stopInWords,
} from '../../dataset/dataset.js';
import {
  writeLog,
  writeLogFolder,
  writeSnapshot,
  type OutputJob,
  type Written,
} from '../../dataset/output.js';
import type { LeftOut, SelectingSink, Selection } from '../../dataset/selection.js';
import { lossAdvice, TargetNeeds } from '../../dataset/targets.js';
import { withWholeInput, type Input } from '../../input/input.js';
import { rewriteSections } from './present.js';
import type { RewriteFormat, RewriteOptions } from './options.js';

const FORMATS = { aof: 'a log', rdb: 'a snapshot', 'aof-dir': 'a multi-part AOF' };

export interface RewriteResult extends LeftOut {
  input: string;
  output: string;
  format: RewriteFormat;
  target: string;
  /** Whether the target was asked for, is the server that wrote the input, or is the oldest that will do. */
  targetFrom: 'option' | 'input' | 'data';
  bytesBefore: number;
  bytesAfter: number;
  keys: number;
  functions: number;
  /** Those replayed. */
  commands: number;
  failedCommands: number;
  droppedModuleKeys: number;
  /** How many things the output could not hold. The findings list them. */
  losses: number;
}

function formatOf({ format, output }: RewriteOptions): RewriteFormat {
  const advice = 'Pass --format rdb, --format aof or --format aof-dir.';
  if (output === '-') {
    throw new Failure('usage', 'The output must be a file or a folder, so that it can be read back.', {
      advice: 'To print commands, use: kvtool export --format resp',
    });
  }
  if (format !== undefined) return format;
  if (/\.rdb$/i.test(output)) return 'rdb';
  if (/\.aof$/i.test(output)) return 'aof';
  if (/(^|[/\\])appendonlydir$|[/\\]$/.test(output)) return 'aof-dir';
  throw new Failure('usage', `The name ${output} does not say which format to write.`, { advice });
}

function rewriteSelection(options: RewriteOptions): Selection {
  const { keepExpired, dropExpiries, shiftExpiries } = options;
  if (dropExpiries && shiftExpiries !== undefined)
    throw new Failure('usage', 'Drop the expiries or shift them, not both.');
  return {
    ...selectionOf(options, !keepExpired),
    expiryChange: dropExpiries ? 'never' : Math.round(shiftExpiries ?? 0),
  };
}

/** The age of a backup is judged by this, so a rewrite must not make old data look fresh. */
function timeOfData(input: Input, { snapshot, commands, lastTimestamp }: Replayed): number {
  const version = snapshot && commands === 0 ? snapshotVersion(snapshot) : null;
  const stored = snapshot && version !== null ? Number(leadingAux(snapshot, version).get('ctime')) : 0;
  const modified = Math.max(0, ...input.parts.map(({ modifiedAt }) => modifiedAt ?? 0));
  return stored || (lastTimestamp ?? (modified || Date.now()) / 1000);
}

class Rewrite {
  /** What the latest pass over the dataset took and left. */
  taken!: SelectingSink;

  constructor(
    private readonly input: Input,
    private readonly dataset: Replayed,
    private readonly selection: Selection,
    private readonly format: RewriteFormat,
  ) {}

  private readonly emit = (sink: DatasetSink): void => {
    this.taken = emitSelection(this.dataset, this.selection, sink);
  };

  ableTarget(preferred: Target | null): Target {
    const survey = new TargetNeeds();
    this.emit(survey);
    if (this.format === 'aof-dir') survey.needs.add('multi-part-log');
    // Only a server that counts a stream's entries writes a multi-part log.
    if (this.input.layout && survey.needs.has('streams')) survey.needs.add('stream-counters');
    return survey.target(preferred);
  }

  defaultTarget(): Target {
    const { writer } = this.dataset;
    return writer && (this.format !== 'aof-dir' || accepts(writer, 'multi-part-log'))
      ? writer
      : this.ableTarget(writer);
  }

  write(path: string, job: OutputJob): Written {
    if (this.format === 'aof') return writeLog(path, job, this.emit);
    const details = { createdAt: timeOfData(this.input, this.dataset), copyFrom: this.dataset.snapshot };
    return (this.format === 'rdb' ? writeSnapshot : writeLogFolder)(path, job, this.emit, details);
  }

  warnings({ keys, functions, losses }: Written): Finding[] {
    const { leftOut } = this.taken;
    const findings = [...replayFindings(this.dataset), ...losses.warnings(), ...this.taken.serverNeeds()];
    if (leftOut.filteredFunctions > 0) {
      const message = `The filters left out ${plural(leftOut.filteredFunctions, 'function library', 'function libraries')}.`;
      findings.push(
        finding('data-left-out', message, { advice: 'To keep them, name function in --type too.' }),
      );
    }
    if (keys === 0 && leftOut.expiredKeys > 0) {
      const advice = 'To load an old backup, pass --drop-expiries or --shift-expiries.';
      findings.push(finding('data-left-out', 'Every key had expired, so the output has none.', { advice }));
    }
    if (keys + leftOut.expiredKeys === 0 && leftOut.filteredKeys > 0 && functions === 0)
      findings.push(finding('data-left-out', 'No key passed the filters, so the output has none.'));
    return findings;
  }
}

export async function runRewrite(path: string, options: RewriteOptions): Promise<Report<RewriteResult>> {
  const { output, force, progress } = options;
  const format = formatOf(options);
  const selection = rewriteSelection(options);
  const asked = options.target === undefined ? undefined : parseTarget(options.target);
  if (format === 'aof-dir' && asked && !accepts(asked, 'multi-part-log')) {
    throw new Failure('usage', `${asked.name} does not read a multi-part AOF.`, {
      advice: 'Pass --format aof.',
    });
  }
  guardOutput(output, { force, inputs: [] });
  return withWholeInput(path, options, async (input) => {
    const shadowed = input.warnings.flatMap(({ code, file }) => (code === 'snapshot-shadowed' && file) || []);
    const rules = { force, inputs: [...input.files, ...shadowed] };
    guardOutput(output, rules);
    const dataset = replayInput(input, options, { carryModuleCommands: format === 'aof' });
    const rewrite = new Rewrite(input, dataset, selection, format);
    const target = asked ?? rewrite.defaultTarget();
    const judgeLosses: OutputJob['judgeLosses'] = (losses) => {
      if (!losses.areSerious || options.allowLoss) return;
      throw losses.refusal(
        `${FORMATS[format]} for ${target.name}`,
        lossAdvice(target, rewrite.ableTarget(target)),
      );
    };
    const job = { name: output, target, access: outputAccess([input]), judgeLosses, progress };
    const writers = outputWarnings(output);
    const written = await publish(output, rules, (temporary) => rewrite.write(temporary, job));
    const result: RewriteResult = {
      input: input.path,
      output,
      format,
      target: target.name,
      targetFrom: asked ? 'option' : target === dataset.writer ? 'input' : 'data',
      bytesBefore: input.parts.reduce((sum, { size }) => sum + size, 0),
      bytesAfter: written.bytes,
      keys: written.keys,
      functions: written.functions,
      ...rewrite.taken.leftOut,
      commands: dataset.commands,
      failedCommands: dataset.failed.count,
      droppedModuleKeys: dataset.droppedModuleKeys,
      losses: written.losses.count,
    };
    const stop = stopInWords(options);
    const stopped = stop === null ? '' : ` The log was replayed only up to ${stop}.`;
    const lost = result.losses > 0 ? ' Some data could not be kept.' : '';
    return {
      command: 'rewrite-offline',
      status: 'done',
      exitCode: Exit.ok,
      verdict: `Wrote ${plural(result.keys, 'key')} to ${output}, ${FORMATS[format]} for ${target.name}, and read it back.${stopped}${lost}`,
      findings: [...writers, ...rewrite.warnings(written)],
      result,
      sections: rewriteSections(result, target),
      next: [],
    };
  });
}
