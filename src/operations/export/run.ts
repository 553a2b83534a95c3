import { DatasetWriter } from '../../aof/write/dataset-writer.js';
import { Writer } from '../../io/writer.js';
import type { DatasetSink, KeyInfo } from '../../model/dataset.js';
import { Exit, Failure } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { parseTarget, type Target } from '../../model/target.js';
import { plural } from '../../model/text.js';
import { mayHaveFieldExpiry } from '../../rdb/portability.js';
import { emitSelection, replayFindings, replayInput, selectionOf } from '../../dataset/dataset.js';
import { Losses } from '../../dataset/losses.js';
import type { LeftOut, SelectingSink } from '../../dataset/selection.js';
import { ableTarget, lossAdvice } from '../../dataset/targets.js';
import { withWholeInput } from '../../input/input.js';
import { JsonLinesWriter } from './json-lines.js';
import type { ExportFormat, ExportOptions } from './options.js';

export interface ExportResult extends LeftOut {
  input: string;
  format: ExportFormat;
  keys: number;
  functions: number;
  failedCommands: number;
}

type Emit = (sink: DatasetSink) => SelectingSink;

interface Written {
  keys: number;
  functions: number;
  taken: SelectingSink;
}

/** Finds what would be lost, without the cost of encoding the values that every server holds. */
class Rehearsal extends DatasetWriter {
  override beginKey(key: KeyInfo): boolean {
    const isPlain = ['string', 'list', 'zset', 'hash'].includes(key.type) && !mayHaveFieldExpiry(key);
    return super.beginKey(key) && !isPlain;
  }
}

/** Commands take effect as they arrive, so the input and the target are proved before the first goes out. */
function provenTarget(
  emit: Emit,
  asked: Target | undefined,
  writer: Target | null,
  allowLoss = false,
): Target {
  const target = asked ?? ableTarget(emit, writer);
  const losses = new Losses();
  emit(new Rehearsal(new Writer(() => {}), target, { onLoss: losses.note }));
  if (!losses.areSerious || allowLoss) return target;
  throw losses.refusal(`commands for ${target.name}`, lossAdvice(target, ableTarget(emit, target)));
}

async function writeCsv(emit: Emit, out: Writer): Promise<Written> {
  const { CsvWriter } = await import('./csv.js');
  const csv = new CsvWriter(out);
  const taken = emit(csv);
  csv.flush();
  return { keys: csv.keys, functions: 0, taken };
}

function writeRecords(emit: Emit, sink: JsonLinesWriter | DatasetWriter): Written {
  const taken = emit(sink);
  return { keys: sink.keys, functions: sink.functions, taken };
}

export async function runExport(path: string, options: ExportOptions): Promise<Report<ExportResult>> {
  const { format = 'jsonl' } = options;
  if (format !== 'resp' && options.target !== undefined)
    throw new Failure('usage', '--target needs --format resp.');
  const asked = options.target === undefined ? undefined : parseTarget(options.target);
  const selection = selectionOf(options, options.dropExpired ?? false);
  return withWholeInput(path, options, async (input) => {
    const dataset = replayInput(input, options, { carryModuleCommands: format === 'resp' });
    const emit: Emit = (sink) => emitSelection(dataset, selection, sink);
    const out = new Writer(options.write);
    const losses = new Losses();
    let written: Written;
    try {
      if (format === 'csv') written = await writeCsv(emit, out);
      else if (format === 'jsonl') written = writeRecords(emit, new JsonLinesWriter(out, losses.note));
      else {
        const target = provenTarget(emit, asked, dataset.writer, options.allowLoss);
        written = writeRecords(emit, new DatasetWriter(out, target, { onLoss: losses.note, replace: true }));
      }
    } catch (error) {
      if (error instanceof Failure && out.offset > out.position) {
        error.message = error.findings[0].message += ' What was printed is incomplete, and may be wrong.';
      }
      throw error;
    }
    out.flush();
    const { keys, functions, taken } = written;
    return {
      command: 'export',
      status: 'done',
      exitCode: Exit.ok,
      verdict: `Exported ${plural(keys, 'key')} from ${input.path}.`,
      findings: [
        ...replayFindings(dataset),
        ...losses.warnings(),
        ...(format === 'resp' ? taken.warningsForPipe() : []),
      ],
      result: {
        input: input.path,
        format,
        keys,
        functions,
        ...taken.leftOut,
        failedCommands: dataset.failed.count,
      },
      sections: [],
      next: [],
    };
  });
}
