import type { ListedFlush } from '../../dataset/flush/list.js';
import type { Section } from '../../model/report.js';
import { formatCount, formatTime } from '../../model/text.js';

const MOST_ROWS = 100;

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
      '?: not counted. Counting needs a replay of the log, which is not possible with scripts, some modules, damage or very many flushes.',
  ];
  return [...tables, { title: 'Notes', lines: notes.filter((note) => note !== false) }];
}
