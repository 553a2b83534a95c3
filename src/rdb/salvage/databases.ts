// Decides the database of the keys after each gap, which may have held a select.
//
// They stay in the database before the gap, unless that one is full by its size hint and the file itself tells of
// another: by a stale copy of the select, or by a later database with a free number before it. A surplus of keys alone
// opens no database, and nothing opens one in a cluster's snapshot. Of several free numbers the lowest is guessed, but
// only if no stale block can have brought the surplus.
import type { Edges } from './edges.js';
import { indexAt, type Gap, type Run, type RunSegment } from './reading.js';
import type { Repeat } from './repeats.js';

/** Keys that are kept although the record that selects their database may be lost. */
export interface UnsureDatabase {
  offset: number;
  /** Where they are put. */
  db: number;
  /** `maybe-lost`: they may well belong there. `merged`: they do not. `guessed`: they have a number of their own. */
  how: 'maybe-lost' | 'merged' | 'guessed';
}

export interface Placing {
  edges: Edges;
  repeats: Repeat[];
  /** A cluster has one database, and a checksum that holds shows that no select is lost. */
  hasAllSelects: boolean;
  /** How many of a gap's bytes may have held other records than the key that it begins with. */
  roomIn: (gap: Gap) => number;
}

/** Segments in a row with no select and no gap among them. */
interface SegmentGroup {
  run: Run;
  segments: RunSegment[];
  gapBefore: Gap | null;
  keys: number;
  /** How many of its names stand earlier in its database too. */
  repeated: number;
  /** How many stand later in it too. */
  repeatedLater: number;
  start: number;
  end: number;
}

/** From one select to the next. */
interface Database {
  db: number;
  hint: number | undefined;
  groups: SegmentGroup[];
}

function databasesOf(runs: Run[], repeats: Repeat[]): Database[] {
  const databases: Database[] = [{ db: 0, hint: undefined, groups: [] }];
  const all: SegmentGroup[] = [];
  for (const run of runs) {
    run.segments.forEach((segment, index) => {
      const { start, end, db, hint, keys, isSelected } = segment;
      if (isSelected) databases.push({ db, hint, groups: [] });
      if (isSelected || index === 0) {
        const gapBefore = isSelected ? null : run.gapBefore;
        all.push({ run, segments: [], gapBefore, keys: 0, repeated: 0, repeatedLater: 0, start, end });
        databases[databases.length - 1].groups.push(all[all.length - 1]);
      }
      const group = all[all.length - 1];
      group.segments.push(segment);
      Object.assign(group, { end, keys: group.keys + keys });
    });
  }
  for (const { first, second } of repeats) {
    const group = all[indexAt(all, second.start)];
    if (!group || second.start >= group.end || first.start >= group.start) continue;
    group.repeated++;
    all[indexAt(all, first.start)].repeatedLater++;
  }
  return databases;
}

const staleSelectIn = ({ foreign = [] }: Gap, after: number, before: number): number | undefined =>
  foreign
    .flatMap(({ run }) => run.segments)
    .findLast(({ isSelected, db }) => isSelected && db > after && db < before)?.db;

function place(
  { db, hint, groups }: Database,
  nextDb: number,
  mayGuess: boolean,
  placing: Placing,
): UnsureDatabase[] {
  const unsure: UnsureDatabase[] = [];
  let [left, keys, bytes, room] = [hint ?? NaN, 0, 0, 0];
  /** The keys so far that may be a stale block's, and then count against no hint. */
  let stale = 0;
  let how: 'merged' | 'guessed' | undefined;
  /** The groups since the first gap that may have held a select. */
  let undecided: SegmentGroup[] = [];
  const suspect = ({ run, start, end }: SegmentGroup): number =>
    run.suspects.push({ start, end, reason: 'database-unsure' });
  groups.forEach((group, index) => {
    const { gapBefore: gap, start, end } = group;
    if (gap) room += placing.roomIn(gap);
    if (gap && group.keys > 0 && nextDb > db + 1 && !placing.hasAllSelects) {
      const smallRecord = keys > 0 ? Math.min(256, bytes / keys / 3) : 4;
      const overflows = group.keys > left + stale + 1;
      const isLast = groups.slice(index + 1, index + 3).every((later) => later.keys === 0);
      const repeatsNames =
        group.repeated >= (overflows ? 3 : isLast ? Math.max(3, 0.3 * group.keys) : Infinity);
      // At a seam, repeats or a small surplus are likelier a stale block's.
      const isSeam = placing.edges.of(gap).kind === 'seam';
      const overflowsFar = group.keys > 2 * Math.max(0, left + stale) + 16;
      const isClear = !isSeam || (overflowsFar && !repeatsNames);
      // A stale block that ends at the seam has taken room that no gap shows.
      const mayBeFull = !(left * smallRecord > room) || (isSeam && isClear);
      const isNew = mayBeFull && (overflows || repeatsNames) && isClear;
      const known = staleSelectIn(gap, db, nextDb) ?? (nextDb === db + 2 ? db + 1 : undefined);
      if (isNew) {
        // The select may have been lost at an earlier gap already.
        undecided.forEach(suspect);
        undecided = [];
      }
      if (isNew && (known !== undefined || (mayGuess && overflows))) {
        how = known === undefined ? 'guessed' : undefined;
        [db, left, keys, bytes, room, stale] = [known ?? db + 1, NaN, 0, 0, 0, 0];
        unsure.push({ offset: start, db, how: how ?? 'maybe-lost' });
      } else if (isNew && how !== 'merged') unsure.push({ offset: start, db, how: (how = 'merged') });
      else if (mayBeFull || overflows) {
        unsure.push({ offset: start, db, how: 'maybe-lost' });
        if (!how && overflowsFar) suspect(group);
        else if (!how) undecided.push(group);
      }
    }
    if (how) suspect(group);
    for (const segment of group.segments) segment.db = db;
    if (gap && 2 * (group.repeated + group.repeatedLater) >= group.keys) stale += group.keys;
    [left, keys, bytes] = [left - group.keys, keys + group.keys, bytes + end - start];
  });
  return unsure;
}

/** Sets the database of each segment, and makes keys suspect whose database is wrong or guessed. */
export function placeInDatabases(runs: Run[], placing: Placing): UnsureDatabase[] {
  for (const run of runs) run.suspects = run.suspects.filter(({ reason }) => reason !== 'database-unsure');
  const databases = databasesOf(runs, placing.repeats);
  const mayBeStale = runs.some(
    ({ gapBefore: gap }) => gap && (gap.foreign?.length || placing.edges.of(gap).kind === 'seam'),
  );
  return databases.flatMap((database, index) => {
    const next = databases.at(index + 1);
    return place(database, next?.db ?? Infinity, next !== undefined && !mayBeStale, placing);
  });
}

/** Tells whether the two copies of a name belong to different databases that had to be merged. */
export function acrossMerge(unsure: UnsureDatabase[]): (repeat: Repeat) => boolean {
  const merges = unsure.filter(({ how }) => how === 'merged').map(({ offset }) => ({ start: offset }));
  return ({ first, second }) => indexAt(merges, first.start) < indexAt(merges, second.start);
}
