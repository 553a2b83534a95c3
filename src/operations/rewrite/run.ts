import { join } from 'node:path';
import { evenLayout, readNodesFile, type ClusterLayout } from '../../dataset/cluster/layout.js';
import { formatSlotRanges } from '../../dataset/cluster/slots.js';
import { protectedFiles, sizeOfInputs, withInputs } from '../../dataset/inputs.js';
import type { LossJudge } from '../../dataset/losses.js';
import { selectionOf, type Selection } from '../../dataset/selection.js';
import type { WrittenFile } from '../../dataset/write/files.js';
import { Rewriter, SHARD_FILES, shardNames, type OutputFormat } from '../../dataset/write/rewriter.js';
import { outputAccess } from '../../io/access.js';
import { guardOutput, publish, type OutputRules } from '../../io/publish.js';
import { VALUE_TYPES } from '../../model/dataset.js';
import { mayBeWritten } from '../../model/renames.js';
import { parseTarget } from '../../model/target.js';
import { outputWarnings } from '../shared/change/warnings.js';
import { openDataset } from '../shared/dataset/open.js';
import { formatOf, type RewriteOptions } from './options.js';
import { rewriteRefusal } from './present.js';
import type { RewriteOutcome, RewriteResult, ShardResult } from './result.js';

function rewriteSelection(options: RewriteOptions): Selection {
  const { keepExpired, dropExpiries, shiftExpiries = 0, split } = options;
  // A cluster needs the function libraries, even if --db or --key chose its keys.
  const types =
    split === undefined || options.types?.length ? options.types : [...VALUE_TYPES, 'function' as const];
  return {
    ...selectionOf({ ...options, types }, !keepExpired),
    expiryChange: dropExpiries ? 'never' : Math.round(shiftExpiries),
  };
}

const layoutOf = ({ split }: RewriteOptions): ClusterLayout | null =>
  split === undefined ? null : typeof split === 'number' ? evenLayout(split) : readNodesFile(split);

function outputRules({ force, split }: RewriteOptions, inputs: string[]): OutputRules {
  if (split === undefined) return { force, inputs };
  return { force, inputs: typeof split === 'string' ? [...inputs, split] : inputs, replaceable: SHARD_FILES };
}

function shardResults(
  output: string,
  layout: ClusterLayout,
  format: OutputFormat,
  files: WrittenFile[],
): ShardResult[] {
  const names = shardNames(layout, format);
  return layout.shards.map(({ slots, node }, index) => {
    const { keys, bytes } = files[index];
    return { path: join(output, names[index]), slots: formatSlotRanges(slots), node, keys, bytes };
  });
}

const sumOf = <T>(items: T[], count: (item: T) => number): number =>
  items.reduce((sum, item) => sum + count(item), 0);

export async function runRewrite(paths: string[], options: RewriteOptions): Promise<RewriteOutcome> {
  const { output, progress } = options;
  const format = formatOf(options);
  const asked = options.target === undefined ? undefined : parseTarget(options.target);
  const layout = layoutOf(options);
  guardOutput(output, outputRules(options, []));
  return withInputs(paths, options, async (inputs) => {
    const rules = outputRules(options, protectedFiles(inputs));
    guardOutput(output, rules);
    const { dataset, warnings } = openDataset(inputs, options, {
      selection: rewriteSelection(options),
      carryModuleCommands: format === 'aof',
      keepsModuleData: format !== 'aof',
    });
    const rewriter = new Rewriter(inputs, dataset, format, layout);
    const target = asked ?? rewriter.defaultTarget();
    const judgeLosses: LossJudge = (losses) => {
      if (losses.seriousCount === 0 || options.allowLoss) return;
      throw rewriteRefusal({
        losses,
        format,
        target,
        able: rewriter.ableTarget(target),
        unplaced: rewriter.unplaced,
      });
    };
    const settings = { target, access: outputAccess(inputs), judgeLosses, progress };
    const aboutOutput = outputWarnings(output);
    const { files, losses } = await publish(output, rules, (path) =>
      rewriter.write({ path, name: output }, settings),
    );
    const { replays } = dataset;
    const { summary } = rewriter;
    const result: RewriteResult = {
      input: inputs[0].path,
      inputs: inputs.map(({ path }) => path),
      output,
      format,
      target: target.name,
      targetFrom: asked ? 'option' : replays.some(({ writer }) => writer === target) ? 'input' : 'data',
      bytesBefore: sizeOfInputs(inputs),
      bytesAfter: sumOf(files, ({ bytes }) => bytes),
      keys: sumOf(files, ({ keys }) => keys),
      functions: files[0].functions,
      ...summary.leftOut,
      commands: sumOf(replays, ({ commands }) => commands),
      failedCommands: sumOf(replays, ({ failed }) => failed.count),
      droppedModuleKeys: sumOf(replays, ({ droppedModuleKeys }) => droppedModuleKeys),
      conflicts: dataset.conflicts?.keys.count ?? 0,
      losses: losses.count,
      shards: layout && shardResults(output, layout, format, files),
    };
    const shadowed = protectedFiles(inputs).find((file) =>
      inputs.every(({ files }) => !files.includes(file)),
    );
    return {
      result,
      target,
      layout,
      summary,
      losses,
      warnings: [...aboutOutput, ...warnings()],
      shadowedSnapshot: shadowed ?? null,
      hasRenamedWrites: inputs[0].config.renames.some(mayBeWritten),
    };
  });
}
