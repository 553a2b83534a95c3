import { positionName, type Input } from '../../input/input.js';
import { countDestroyed } from './destroyed.js';
import type { Flush, FlushScan } from './flushes.js';

export interface ListedFlush {
  /** For `flush`; 1 is the earliest. */
  number: number;
  command: 'FLUSHALL' | 'FLUSHDB';
  file: string;
  offset: number;
  /** `FILE:OFFSET`, as `log` prints it. */
  position: string;
  /** Unix seconds; null in a log without timestamps. */
  time: number | null;
  /** Null for FLUSHALL. */
  db: number | null;
  inTransaction: boolean;
  /** Null if they were not counted. */
  keysDestroyed: number | null;
  laterWrites: number;
}

/** `count` says whose destroyed keys to count, which takes a replay. */
export function listFlushes(input: Input, scan: FlushScan, count: 'all' | 'none' | Flush): ListedFlush[] {
  const destroyed = count === 'none' ? [] : countDestroyed(input, scan, count === 'all' ? undefined : count);
  return scan.flushes.map(({ command, part, offset, time, db, cut, writesBefore }, index) => ({
    number: index + 1,
    command,
    file: input.parts[part].name,
    offset,
    position: `${positionName(input, part)}:${offset}`,
    time,
    db: command === 'FLUSHDB' ? db : null,
    inTransaction: cut.offset !== offset,
    keysDestroyed: destroyed[index] ?? null,
    laterWrites: scan.writes - writesBefore,
  }));
}
