import type { Resources } from '../io/folder.js';
import { writerOf } from '../model/releases/versions.js';
import { parseTarget, type WriterHint } from '../model/target.js';
import { leadingAux, snapshotVersion } from '../rdb/check/scan.js';
import type { Candidate } from './candidates.js';
import type { Input } from './opened.js';
import { snapshotBeside } from './shadowed.js';

/** Who wrote a log, should it not say. `named` is the user's word, such as `redis-7.0`. */
export function writerHint(
  input: Input,
  named: string | undefined,
  inside: Candidate[],
  resources: Resources,
): WriterHint | null {
  if (named !== undefined) return { target: parseTarget(named), from: 'user' };
  const snapshot = input.kind === 'log' ? snapshotBeside(input, inside, resources) : null;
  const version = snapshot && snapshotVersion(snapshot);
  const target = snapshot && version !== null ? writerOf(version, leadingAux(snapshot, version)) : null;
  return target && { target, from: 'snapshot' };
}
