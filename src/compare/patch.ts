import type { DatasetWriter } from '../aof/write/dataset-writer.js';
import type { Losses } from '../dataset/losses.js';
import type { PassSummary } from '../dataset/selection.js';
import { ableTarget } from '../dataset/targets.js';
import { writeLogs, type OutputPath, type WriteSettings } from '../dataset/write/files.js';
import type { DatasetSink } from '../model/dataset.js';
import type { Target } from '../model/target.js';
import { A, B, type Comparison } from './comparison.js';
import type { Change } from './details.js';
import { Match } from './match.js';

export interface WrittenPatch {
  commands: number;
  bytes: number;
  losses: Losses;
  /** Of the keys that it adds or replaces. Null if there are none. */
  summary: PassSummary | null;
}

/** Delivers what a must get from b. A changed key comes whole, so that it ends right whatever it holds by then. */
function emitNewData(comparison: Comparison, changes: Change[], sink: DatasetSink): PassSummary | null {
  for (const { change, function: name } of comparison.functionDifferences) {
    const code = comparison.libraries[B].get(name);
    if (code !== undefined && changes.includes(change)) sink.functionLibrary(Buffer.from(code, 'latin1'));
  }
  const [added, changed] = (['added', 'changed'] as const).map(
    (change) => changes.includes(change) && comparison.counts[change] > 0,
  );
  const isNew = (match: number): boolean =>
    match === Match.alone ? added : match === Match.changed && changed;
  return added || changed ? comparison.revisit(B, isNew, sink) : null;
}

function writeRemovals(comparison: Comparison, changes: Change[], writer: DatasetWriter): void {
  const libraries = comparison.functionDifferences.filter(({ change }) => changes.includes(change));
  // A function may have moved, and a server refuses a library that has a function of another.
  const mayClash = libraries.filter(({ change }) => change !== 'removed').length > 1;
  for (const { change, function: name } of libraries) {
    if (change === 'removed' || (change === 'changed' && mayClash && writer.holdsFunctions))
      writer.send(['FUNCTION', 'DELETE', name]);
  }
  if (!changes.includes('removed') || comparison.counts.removed === 0) return;
  comparison.revisit(A, (match, key) => {
    if (match === Match.alone) writer.deleteKey(key);
    return false;
  });
}

/** `preferred` if it holds what the patch brings, else the oldest server that does. */
export const ablePatchTarget = (
  comparison: Comparison,
  changes: Change[],
  preferred: Target | null,
): Target => ableTarget((sink) => emitNewData(comparison, changes, sink), preferred);

/** Writes the commands that turn a into b, for these kinds of change. */
export function writePatch(
  comparison: Comparison,
  changes: Change[],
  output: OutputPath,
  settings: WriteSettings,
): WrittenPatch {
  let summary: PassSummary | null = null;
  const deliver = ([writer]: DatasetWriter[]): void => {
    writeRemovals(comparison, changes, writer);
    summary = emitNewData(comparison, changes, writer);
  };
  const { files, losses } = writeLogs([output], settings, deliver, true);
  return { commands: files[0].commands, bytes: files[0].bytes, losses, summary };
}
