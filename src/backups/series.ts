import { basename, dirname } from 'node:path';
import type { BackupPath } from './discover.js';
import type { BackupFacts } from './facts.js';

const DAY = String.raw`(20\d\d)[-_./]?(0[1-9]|1[0-2])[-_./]?(0[1-9]|[12]\d|3[01])`;
const CLOCK = String.raw`[-_T./ ]?([01]\d|2[0-3])(?:[-_:.h]?([0-5]\d)(?:[-_:.m]?([0-5]\d))?)?Z?`;
const UNIX_TIME = String.raw`([12]\d{9})(?:\d{3})?`;
// An hour alone is told from a shard's number only where it is joined to the day.
const DATE = new RegExp(
  String.raw`(?<!\d)(?:${DAY}(?:(?![-_./ ]\d\d(?![-_:.h]?\d\d))${CLOCK})?|${UNIX_TIME})(?!\d)`,
  'g',
);
const PACKING = /(\.(tar|tgz|gz|zst))+$/;
const SHARD_NUMBER = /[-_]00\d\d(?=\.[^/]*$)/;
/** Undated backups that were made within this many seconds are shards or copies, and not each other's past. */
const SAME_RUN = 300;

/** Backups of one thing at different times. */
export interface Series {
  /** If `isDated`, newest first. */
  entries: BackupPath[];
  isDated: boolean;
}

/** The last date in a path, in Unix milliseconds. */
function dateIn(path: string): number | null {
  const match = [...path.matchAll(DATE)].at(-1);
  if (!match) return null;
  const [year, month, day, hour, minute, second, unix] = match.slice(1).map((part) => Number(part ?? 0));
  return unix ? 1000 * unix : Date.UTC(year, month - 1, day, hour, minute, second);
}

function groupBy(entries: BackupPath[], keyOf: (entry: BackupPath) => string): BackupPath[][] {
  const groups = new Map<string, BackupPath[]>();
  for (const entry of entries) {
    const group = groups.get(keyOf(entry));
    if (group) group.push(entry);
    else groups.set(keyOf(entry), [entry]);
  }
  return [...groups.values()];
}

/** In `dump-20260921-0001` beside `dump-20260921-0002`, the last number is a shard's. This keeps it from being read as a time. */
function shardsApart(path: string, all: Set<string>): string {
  const hasShard = (shard: string): boolean =>
    all.has(path.replace(SHARD_NUMBER, ([joint]) => joint + shard));
  return hasShard('0001') && hasShard('0002') ? path.replace(SHARD_NUMBER, '#$&') : path;
}

/** Paths that differ only in a date are a series. So are the undated snapshots, and the logs, of one folder. */
export function seriesOf(entries: BackupPath[]): Series[] {
  const paths = new Set(entries.map(({ path }) => path));
  const nameOf = ({ path }: BackupPath): string => shardsApart(path, paths);
  const dates = new Map(entries.map((entry) => [entry, dateIn(nameOf(entry))]));
  const dated = entries.filter((entry) => dates.get(entry) !== null);
  const undated = entries.filter((entry) => dates.get(entry) === null);
  // A packed copy of the newest is judged too, and is not its baseline.
  const fromEachNewest = (group: BackupPath[]): Series[] => {
    group.sort((a, b) => Number(dates.get(b)) - Number(dates.get(a)));
    const older = group.filter((entry) => dates.get(entry) !== dates.get(group[0]));
    return group
      .slice(0, group.length - older.length)
      .map((newest) => ({ entries: [newest, ...older], isDated: true }));
  };
  return [
    ...groupBy(dated, (entry) => nameOf(entry).replace(DATE, '\0').replace(PACKING, '')).flatMap(
      fromEachNewest,
    ),
    ...groupBy(undated, ({ path }) => `${dirname(path)} ${/\.aof\b/.test(basename(path))}`).map((group) => ({
      entries: group,
      isDated: false,
    })),
  ];
}

/** Orders the files of an undated series by age. One whose time is unknown is judged along with the newest. */
export function newestAndPrevious(files: BackupFacts[][]): {
  newest: BackupFacts[][];
  previous?: BackupFacts[];
} {
  const timeOf = (backups: BackupFacts[]): number =>
    backups.reduce((latest, { time }) => Math.max(latest, time ?? Infinity), 0);
  const timed = files.filter((file) => timeOf(file) < Infinity).sort((a, b) => timeOf(b) - timeOf(a));
  const isOlder = (file: BackupFacts[]): boolean =>
    timeOf(file) < Infinity && timeOf(file) < timeOf(timed[0]) - SAME_RUN;
  return { newest: files.filter((file) => !isOlder(file)), previous: timed.find(isOlder) };
}

function sharedEnding(a: string, b: string): number {
  const [first, second] = [a, b].map((path) =>
    path.replace(DATE, '').replace(PACKING, '').split('/').reverse(),
  );
  const differs = first.findIndex((segment, index) => segment !== second[index]);
  return differs < 0 ? first.length : differs;
}

/** The baselines most like a backup: by the end of the path, and then by kind. More than one is a tie. */
export function likeliestBaselines(backup: BackupFacts, baselines: BackupFacts[]): BackupFacts[] {
  const likeness = baselines.map(
    ({ path, kind }) => 2 * sharedEnding(backup.path, path) + Number(kind === backup.kind),
  );
  const best = Math.max(...likeness);
  return baselines.filter((_, index) => likeness[index] === best);
}
