import { encodeCommand } from '../../aof/write/encoder.js';
import type { Input } from '../../input/input.js';
import { edited, replacement } from '../../io/edits.js';
import type { Source } from '../../io/source.js';
import type { LogPosition } from '../../model/command.js';
import { IgnoringSink, type KeyInfo } from '../../model/dataset.js';
import { Failure } from '../../model/finding.js';
import type { Replayed } from '../../replay/api.js';
import { replay } from '../../replay/replay.js';
import { hitsDatabase, isBefore, type Flush, type FlushScan } from './flushes.js';

/** Each FLUSHDB needs a replay of all that came before it, so a list stops counting after this much work. */
const MOST_PASSES = 8;
const FREE_BYTES = 256 << 20;
const COST_OF_A_REPLAY = 256 << 10;

const sizeOf = (parts: Source[]): number => parts.reduce((sum, { size }) => sum + size, 0);

/** Hears of each key, and of no value. */
class KeyListener extends IgnoringSink {
  constructor(private readonly visit: (key: KeyInfo) => void) {
    super();
  }

  override beginKey(key: KeyInfo): boolean {
    this.visit(key);
    return false;
  }
}

export const forEachKeyOf = (dataset: Replayed, visit: (key: KeyInfo) => void): void =>
  dataset.emit(new KeyListener(visit));

export function countKeys(dataset: Replayed, counts: (key: KeyInfo) => boolean = () => true): number {
  let keys = 0;
  forEachKeyOf(dataset, (key) => void (counts(key) && keys++));
  return keys;
}

/** Null where kvtool cannot replay the log, or this machine cannot hold it. */
export function unlessBeyondUs<T>(job: () => T): T | null {
  try {
    return job();
  } catch (error) {
    const reasons = ['command-unsupported', 'format-unsupported', 'limit-exceeded'];
    if (error instanceof Failure && reasons.includes(error.code)) return null;
    throw error;
  }
}

/** The log after a flush, as a log of its own. After FLUSHALL it has the same keys as the whole. */
export function partsAfter(parts: Source[], { part, endOffset, db }: Flush): Source[] {
  return [
    edited(parts[part], [replacement(0, endOffset, encodeCommand(['SELECT', db]))]),
    ...parts.slice(part + 1),
  ];
}

/** All or some of an input's log. */
export interface Log extends Pick<Input, 'writer'> {
  parts: Source[];
}

export const replayLog = ({ parts, writer }: Log, until?: LogPosition): Replayed =>
  replay(parts, {
    until: until && { part: until.part, offset: until.offset },
    writer,
    carryModuleCommands: true,
  });

/** The keys that a cut brings back: the flush's own transaction may have made or deleted some before it. */
export function countAtCut(log: Log, flush: Flush): number | null {
  return countHit(log, flush.cut, flush);
}

function countHit(log: Log, until: LogPosition, flush: Flush): number | null {
  return unlessBeyondUs(() => countKeys(replayLog(log, until), ({ db }) => hitsDatabase(flush, db)));
}

/** The keys that each flush destroyed, or null where they cannot be counted. With `only`, no other is counted. */
export function countDestroyed(
  { parts, writer }: Log,
  { flushes, damage }: FlushScan,
  only?: Flush,
): (number | null)[] {
  let allowance = Math.max(FREE_BYTES, MOST_PASSES * sizeOf(parts));
  const readableTo = damage && {
    part: damage.part,
    offset: damage.cause.kind === 'commands' ? damage.cause.range.commandOffset : damage.offset,
  };
  let emptiedBy: Flush | undefined;
  return flushes.map((flush) => {
    const from = emptiedBy;
    if (flush.command === 'FLUSHALL') emptiedBy = flush;
    if ((readableTo && isBefore(readableTo, flush)) || (only ? flush !== only : allowance < 0)) return null;
    const upToFlush = parts.slice(0, flush.part + 1);
    const log = from ? partsAfter(upToFlush, from) : upToFlush;
    const unread = parts[flush.part].size - flush.offset;
    const until = { part: log.length - 1, offset: log[log.length - 1].size - unread };
    allowance -= Math.max(COST_OF_A_REPLAY, sizeOf(log) - unread);
    return countHit({ parts: log, writer }, until, flush);
  });
}
