import { readRange } from '../../io/source.js';
import { Span } from '../../model/span.js';
import type { SnapshotDecoder } from '../decode/decoder.js';
import { NOT_A_DUPLICATE, type DuplicateFinder } from '../decode/duplicates.js';
import type { RecordProbe } from './probe.js';
import { indexAt, type Run, type Segment } from './reading.js';
import { BLOCK, hasBoundary, LARGEST_BLOCK, SECTOR, UNSEEN_REACH } from './sectors.js';

/** The scope of function libraries' names, which is no database. */
export const LIBRARIES = -1;
/** At one time. The rest are found once these are dealt with. */
const MOST_REPEATS = 1 << 18;
const MOST_BYTES_COMPARED = 1 << 20;

export interface Copy {
  start: number;
  end: number;
}

/** A name that stands twice in one database, or among the function libraries. */
export interface Repeat {
  first: Copy;
  second: Copy;
  db: number;
}

/** Calls `visit` after each named record, which `decoder` then holds. It returns false to stop. */
export function forEachName(
  decoder: SnapshotDecoder,
  segments: Iterable<Segment>,
  visit: (name: Span, scope: number) => boolean,
): void {
  for (const { start, end, db } of segments) {
    for (decoder.reader.seek(start); decoder.reader.offset < end;) {
      const kind = decoder.next();
      if (kind === 'key' && !visit(decoder.key.name, db)) return;
      if (kind === 'function' && !visit(Span.of(decoder.label), LIBRARIES)) return;
    }
  }
}

/** `isPrimed`: `names` already has the names of these segments, and maybe more. It is empty afterwards. */
export function findRepeats(
  probe: RecordProbe,
  runs: Run[],
  names: DuplicateFinder,
  isPrimed = false,
): Repeat[] {
  const decoder = probe.newDecoder();
  const segments = runs.flatMap((run) => run.segments);
  const repeats: Repeat[] = [];
  try {
    if (!isPrimed)
      forEachName(decoder, segments, (name, scope) => names.add(name, scope, 0) === NOT_A_DUPLICATE);
    if (!names.needsSecondPass()) return repeats;
    forEachName(decoder, segments, (name, db) => {
      const second = { start: decoder.recordStart, end: decoder.reader.offset };
      const start = names.add(name, db, second.start);
      if (start !== NOT_A_DUPLICATE) repeats.push({ first: { start, end: start }, second, db });
      return repeats.length < MOST_REPEATS;
    });
  } finally {
    names.reset();
  }
  for (const { first } of repeats.toSorted((a, b) => a.first.start - b.first.start)) {
    decoder.reader.seek(first.start);
    decoder.next();
    first.end = decoder.reader.offset;
  }
  return repeats;
}

/** Copies of repeated names that stand close together. */
interface Cluster {
  start: number;
  end: number;
  copies: number;
}

function clustersOf(repeats: Repeat[], runs: Run[]): Cluster[] {
  const keys = runs.reduce((sum, run) => sum + run.keys, 0);
  const near = (4 * runs.reduce((sum, { start, end }) => sum + end - start, 0)) / Math.max(1, keys);
  const copies = repeats.flatMap(({ first, second }) => [
    { ...first, other: second.start },
    { ...second, other: first.start },
  ]);
  const clusters: Cluster[] = [];
  for (const { start, end, other } of copies.sort((a, b) => a.start - b.start)) {
    const last = clusters.at(-1);
    const isJoined = last && start - last.end <= near && indexAt(runs, last.start) === indexAt(runs, start);
    // Where a block is shifted by less than its length, its copies stand directly beside the true ones.
    const isMirror = last && other >= last.start && other < start;
    if (isJoined && !isMirror) Object.assign(last, { end, copies: last.copies + 1 });
    else clusters.push({ start, end, copies: 1 });
  }
  return clusters;
}

/** A block that is shifted by one record repeats only one, close by. A changed byte repeats a name anywhere. */
const isAtSeam = ({ first, second }: Repeat): boolean =>
  second.end - first.start <= BLOCK && hasBoundary(first.start, second.end);

function cutOut(run: Run, copies: Copy[], isKey: (copy: Copy) => boolean): void {
  let next = 0;
  run.segments = run.segments.flatMap((whole) => {
    const pieces = [whole];
    for (const { end } = whole; next < copies.length && copies[next].start < end; next++) {
      const copy = copies[next];
      // A segment's count need only be right for the database as a whole.
      if (isKey(copy)) [whole.keys, run.keys] = [whole.keys - 1, run.keys - 1];
      pieces[pieces.length - 1].end = copy.start;
      pieces.push({ start: copy.end, end, db: whole.db, keys: 0, isSelected: false });
    }
    return pieces;
  });
}

/** A copy that was left out. */
export interface DroppedCopy extends Copy {
  db: number;
  /** Where the copy that is kept begins. */
  keptOffset: number;
}

export interface Doubts {
  /** The runs that may be left from an earlier file. */
  doubtful: Set<Run>;
  isVouchedFor: boolean;
  /** Whether the start of a database is lost between the two copies. */
  isAcrossMerge: (repeat: Repeat) => boolean;
}

/**
 * Keeps one copy of each name: the one that is less likely to be left from an earlier file, and else the first.
 * Keys that stand among the others' copies become suspect, unless the checksum `isVouchedFor`.
 */
export function dropRepeats(
  { source }: RecordProbe,
  runs: Run[],
  repeats: Repeat[],
  { doubtful, isVouchedFor, isAcrossMerge }: Doubts,
): DroppedCopy[] {
  const clusters = clustersOf(repeats, runs);
  const runOf = ({ start }: { start: number }): Run => runs[indexAt(runs, start)];
  const atEdge = new Set(
    runs.flatMap(({ suspects }) =>
      suspects.filter(({ reason }) => reason === 'next-to-damage').map(({ start }) => start),
    ),
  );
  const distanceToGap = (cluster: Cluster): number => {
    const index = indexAt(runs, cluster.start);
    const { start, end, gapBefore } = runs[index];
    return Math.min(
      gapBefore ? cluster.start - start : Infinity,
      index + 1 < runs.length ? end - cluster.end : Infinity,
    );
  };
  const clusterOf = ({ start }: Copy): Cluster => clusters[indexAt(clusters, start)];
  const repeatedIn = new Map<Run, number>();
  for (const cluster of clusters)
    repeatedIn.set(runOf(cluster), (repeatedIn.get(runOf(cluster)) ?? 0) + cluster.copies);
  const isMostlyRepeated = (copy: Copy): boolean =>
    3 * (repeatedIn.get(runOf(copy)) ?? 0) >= runOf(copy).keys;
  /** A stale block from a file in another order is nothing but repeats, whose true copies are scattered. */
  const isDenser = (copy: Copy, other: Copy): boolean => clusterOf(copy).copies > 2 * clusterOf(other).copies;
  /** The reasons to doubt a copy more than the other, the strongest first. */
  const doubts: ((copy: Copy, other: Copy) => boolean)[] = [
    (copy) => doubtful.has(runOf(copy)) && isMostlyRepeated(copy),
    isDenser,
    ({ start }) => atEdge.has(start),
    (copy) => doubtful.has(runOf(copy)),
    (copy, other) =>
      distanceToGap(clusterOf(copy)) < Math.min(LARGEST_BLOCK, distanceToGap(clusterOf(other))),
  ];
  const isFirstStale = ({ first, second }: Repeat): boolean =>
    doubts.find((doubt) => doubt(first, second) !== doubt(second, first))?.(first, second) ?? false;
  const isSame = ({ first, second }: Repeat): boolean =>
    first.end - first.start === second.end - second.start &&
    first.end - first.start <= MOST_BYTES_COMPARED &&
    readRange(source, first.start, first.end).equals(readRange(source, second.start, second.end));

  const dropped = new Map<number, DroppedCopy>();
  const staleReach = new Map<Cluster, number>();
  for (const repeat of repeats) {
    // A key of a lost database must not take the place of one that stands in its own.
    const isFirstSure = isVouchedFor || isAcrossMerge(repeat);
    const [loser, kept] =
      !isFirstSure && isFirstStale(repeat) ? [repeat.first, repeat.second] : [repeat.second, repeat.first];
    if (dropped.has(kept.start)) continue;
    dropped.set(loser.start, { ...loser, db: repeat.db, keptOffset: kept.start });
    if (isFirstSure || (doubtful.has(runOf(loser)) && isMostlyRepeated(loser))) continue;
    const cluster = clusterOf(loser);
    if (!isDenser(loser, kept) && !isSame(repeat)) runOf(kept).suspects.push({ ...kept, reason: 'repeated' });
    // Its own repeats show how far a dense block reaches. A shifted one may reach far beyond them.
    if (cluster.copies > 1 || isAtSeam(repeat))
      staleReach.set(cluster, isDenser(loser, kept) ? SECTOR : UNSEEN_REACH);
  }
  for (const [cluster, least] of staleReach) {
    const toGap = distanceToGap(cluster);
    const reach = least > SECTOR && toGap < LARGEST_BLOCK ? Math.max(least, toGap) : least;
    const [start, end] = [cluster.start - reach, cluster.end + reach];
    runOf(cluster).suspects.push({ start, end, reason: 'maybe-foreign', isRough: true });
  }
  const losers = [...dropped.values()].sort((a, b) => a.start - b.start);
  for (let from = 0, to = 0; from < losers.length; from = to) {
    const run = runOf(losers[from]);
    while (to < losers.length && losers[to].start < run.end) to++;
    cutOut(run, losers.slice(from, to), (copy) => dropped.get(copy.start)?.db !== LIBRARIES);
  }
  return losers;
}
