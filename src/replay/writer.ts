import type { LogCursor } from '../aof/decode/cursor.js';
import { FEATURES } from '../model/releases/features.js';
import type { Release, Target, WriterHint } from '../model/target.js';

/** No such release exists. It stands for an unknown writer from 7.0 on, whose log is read so as to keep the most. */
export const SOME_MULTI_PART: Release = 701;
const LAST_SINGLE_FILE: Release = 602;
const VALKEY_FORK: Release = 702;
const FIRST_MULTI_PART = FEATURES['multi-part-log'].acceptedBy.since.redis ?? 0;
const PART_NAME = /\.\d+\.(base|incr)\.(aof|rdb)$/;

const releaseOf = ({ family, release }: Target): Release => (family === 'valkey' ? VALKEY_FORK : release);

/** Whose rules hold for the commands of a part: the first of these that fits it. See docs/replay.md. */
export function writerOfPart(
  baseWriter: Target | null,
  hint: WriterHint | null,
  cursor: LogCursor,
  part: number,
): { release: Release; isGuess: boolean } {
  // After an upgrade, a new server appends parts to the old server's file.
  if (baseWriter && (part === 0 || releaseOf(baseWriter) >= FIRST_MULTI_PART))
    return { release: releaseOf(baseWriter), isGuess: false };
  const isMultiPart = part > 0 || cursor.time !== null || PART_NAME.test(cursor.source.name);
  if (hint && (hint.from === 'user' || releaseOf(hint.target) >= FIRST_MULTI_PART === isMultiPart))
    return { release: releaseOf(hint.target), isGuess: false };
  return { release: isMultiPart ? SOME_MULTI_PART : LAST_SINGLE_FILE, isGuess: true };
}
