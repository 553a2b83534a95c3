import type { DatasetWriter } from '../aof/write/dataset-writer.js';
import { publish } from '../io/publish.js';
import type { DatasetSink } from '../model/dataset.js';
import type { Finding } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import type { Target } from '../model/target.js';
import { outputAccess } from '../io/access.js';
import { writeLog, type OutputJob } from '../dataset/output.js';
import { ableTarget, lossAdvice } from '../dataset/targets.js';
import { A, B, type Comparison } from './comparison.js';
import type { Change } from './details.js';
import { Fate } from './match.js';

export interface PatchRequest {
  path: string;
  changes: Change[];
  target: Target | undefined;
  allowLoss?: boolean;
  force?: boolean;
  progress?: Progress;
}

export interface PatchResult {
  path: string;
  target: string;
  /** The server that wrote a, if known and too old for what the patch brings. */
  tooNewFor: string | null;
  /** The keys that it adds, deletes and replaces. */
  keys: Record<Change, number>;
  commands: number;
  bytes: number;
}

/**
 * Delivers what a must get from b, and returns the warnings about it. A changed key comes whole,
 * so that it ends right whatever it holds by then.
 */
function emitNewData(comparison: Comparison, changes: Change[], sink: DatasetSink): Finding[] {
  for (const { change, function: name } of comparison.functionDifferences) {
    const code = comparison.libraries[B].get(name);
    if (code !== undefined && changes.includes(change)) sink.functionLibrary(Buffer.from(code, 'latin1'));
  }
  const [added, changed] = (['added', 'changed'] as const).map(
    (change) => changes.includes(change) && comparison.counts[change] > 0,
  );
  const isNew = (fate: number): boolean => (fate === Fate.alone ? added : fate === Fate.changed && changed);
  return added || changed ? comparison.revisit(B, isNew, sink).warningsForPipe() : [];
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
  comparison.revisit(A, (fate, key) => {
    if (fate === Fate.alone) writer.deleteKey(key);
    return false;
  });
}

/** Writes the commands that turn a into b. */
export async function writePatch(
  comparison: Comparison,
  request: PatchRequest,
): Promise<{ result: PatchResult; findings: Finding[] }> {
  const { path, changes, force, progress } = request;
  const newData = (sink: DatasetSink): Finding[] => emitNewData(comparison, changes, sink);
  // The patch is for the server that holds a.
  const { writer: server } = comparison.sides[A].shards[0];
  const target = request.target ?? ableTarget(newData, server);
  const tooNewFor = !request.target && server && server !== target ? server.name : null;
  const inputs = comparison.sides.flatMap((side) => side.inputs);
  const job: OutputJob = {
    name: path,
    target,
    access: outputAccess(inputs),
    progress,
    judgeLosses(losses) {
      if (!losses.areSerious || request.allowLoss) return;
      throw losses.refusal(`a patch for ${target.name}`, lossAdvice(target, ableTarget(newData, target)));
    },
  };
  let needs: Finding[] = [];
  const emit = (writer: DatasetWriter): void => {
    writeRemovals(comparison, changes, writer);
    needs = newData(writer);
  };
  const rules = { force, inputs: inputs.flatMap(({ files }) => files) };
  const { commands, bytes, losses } = await publish(path, rules, (temporary) =>
    writeLog(temporary, job, emit, true),
  );
  const keys = { added: 0, removed: 0, changed: 0 };
  for (const change of changes) keys[change] = comparison.counts[change];
  return {
    result: { path, target: target.name, tooNewFor, keys, commands, bytes },
    findings: [...losses.warnings(), ...needs],
  };
}
