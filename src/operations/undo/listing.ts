import type { Section } from '../../model/report.js';
import { formatCount, formatTime } from '../../model/text.js';
import { positionName, type Input } from '../../input/input.js';
import { countDestroyed } from '../../dataset/flush/destroyed.js';
import type { Flush, FlushScan } from '../../dataset/flush/flushes.js';

const MOST_ROWS = 100;

export interface ListedFlush {
  /** For `flush`; 1 is the earliest. */
  number: number;
  command: Flush['command'];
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
  const destroyed =
    count === 'none' ? [] : countDestroyed(input.parts, scan, count === 'all' ? undefined : count);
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

const scopeOf = ({ command, db, inTransaction }: ListedFlush): string =>
  `${command}${db === null ? '' : ` of database ${db}`}${inTransaction ? ', in a transaction' : ''}`;

/** Reads like "the FLUSHDB of database 3". */
export const nameOf = (flush: ListedFlush): string => `the ${scopeOf({ ...flush, inTransaction: false })}`;

export function flushFacts(flush: ListedFlush): [string, string][] {
  return [
    ['Command', scopeOf(flush)],
    ['Place', flush.position],
    ['Time', flush.time === null ? 'not recorded' : formatTime(1000 * flush.time)],
    ['Keys destroyed', flush.keysDestroyed === null ? 'not counted' : formatCount(flush.keysDestroyed)],
    ['Later writes', formatCount(flush.laterWrites)],
  ];
}

/** A table for each file, since a file's name would fill half of a row. */
export function flushSections(flushes: ListedFlush[]): Section[] {
  const hidden = flushes.length - MOST_ROWS;
  const shown = hidden > 0 ? [...flushes.slice(0, MOST_ROWS / 2), ...flushes.slice(-MOST_ROWS / 2)] : flushes;
  const row = ({ number, command, db, time, offset, keysDestroyed, laterWrites }: ListedFlush): string[] => [
    String(number),
    command,
    db === null ? 'all' : String(db),
    time === null ? '-' : formatTime(1000 * time),
    String(offset),
    keysDestroyed === null ? '?' : formatCount(keysDestroyed),
    formatCount(laterWrites),
  ];
  const tables = [...new Set(shown.map(({ file }) => file))].map((file) => ({
    title: `In ${file}`,
    head: ['N', 'Command', 'DB', 'Time', 'Offset', 'Keys lost', 'Later writes'],
    rows: shown.filter((flush) => flush.file === file).map(row),
  }));
  const notes = [
    hidden > 0 && `${formatCount(hidden)} more lie between those shown; --json lists them all.`,
    shown.some(({ keysDestroyed }) => keysDestroyed === null) &&
      '?: not counted. That takes a replay, which scripts, modules, damage or very many flushes rule out.',
  ];
  return [...tables, { title: 'Notes', lines: notes.filter((note) => note !== false) }];
}
