// Finds elements that read well, and yet cannot stand where they do: the signs of a stale block that broke nothing.
import { widened, type Range } from '../../../model/range.js';
import { Span } from '../../../model/span.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from '../../decode/duplicates.js';
import { RdbReader } from '../../decode/rdb-reader.js';
import { LAYOUTS } from '../../format.js';
import { indexAt } from '../reading.js';
import { countIn, type ElementRun } from './element-runs.js';
import type { Member, MemberReader } from './member-reader.js';

/** In elements: how far apart the repeats of one block stand at most, and how far it may reach beyond them. */
const [NEAR, MARGIN] = [4, 16];
const LEAST_DENSE = 4;
/** A streak counts if chance would make it this seldom. */
const BY_CHANCE = 2 ** -40;

/** The two elements of each name that stands twice. */
export function repeatedMembers(members: MemberReader, runs: ElementRun[]): [Range, Range][] {
  const { source, layout } = members;
  if (layout.type === 'list') return [];
  const [strings, name, names] = [new RdbReader(source), new Span(), new DuplicateFinder()];
  const hasExpiryFirst = /^hash-expiring(-pre-release)?$/.test(layout.name);
  const found: [Range, Range][] = [];
  const pass = (): void => {
    for (const { start, split, end } of members.membersOf(runs)) {
      strings.seek(hasExpiryFirst ? split : start);
      strings.string(name);
      const first = names.add(name, 0, start);
      if (first !== NOT_A_DUPLICATE)
        found.push([
          { start: first, end: first + 1 },
          { start, end },
        ]);
    }
  };
  try {
    pass();
    if (names.needsSecondPass()) pass();
    return found;
  } finally {
    names.reset();
  }
}

/** The blocks from a dump in another order. Each is nothing but repeats, whose true copies are scattered. */
export function denseBlocks(repeats: [Range, Range][], meanSize: number): Range[] {
  const clusters: (Range & { others: number[] })[] = [];
  const copies = repeats.flatMap(([first, later]) => [
    { ...first, other: later.start },
    { ...later, other: first.start },
  ]);
  for (const { start, end, other } of copies.sort((a, b) => a.start - b.start)) {
    const last = clusters.at(-1);
    if (last && start - last.end <= NEAR * meanSize) Object.assign(last, { end }).others.push(other);
    else clusters.push({ start, end, others: [other] });
  }
  return clusters
    .filter(({ start, end, others }) => {
      const scattered = others.filter(
        (at, index) =>
          2 * clusters[indexAt(clusters, at)].others.length < others.length &&
          !(at > others[index - 1] && at - others[index - 1] <= MARGIN * meanSize),
      );
      return scattered.length >= Math.max(LEAST_DENSE, (end - start) / meanSize / 2);
    })
    .map((cluster) => widened(cluster, MARGIN * meanSize));
}

function includes(sorted: Int32Array, value: number): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === value;
}

/**
 * Where a hash's own fields stand as values, many in a row, as in a stale block that is out of step by one string.
 * A hash whose values do name its fields has them all over, since its order is random.
 */
export function swappedStreaks(members: MemberReader, runs: ElementRun[]): Range[] {
  const fields = new Int32Array(countIn(runs));
  let count = 0;
  for (const { start, split } of members.membersOf(runs)) fields[count++] = members.hashOf(start, split);
  fields.sort();
  const streaks: (Range & { length: number })[] = [];
  let [streak, matches] = [{ start: 0, end: 0, length: 0 }, 0];
  for (const { start, split, end } of members.membersOf(runs)) {
    const value = members.hashOf(split, end);
    if (!includes(fields, value) || value === members.hashOf(start, split)) continue;
    matches++;
    if (streak.end !== start) streak = { start, end, length: 0 };
    streak.end = end;
    if (++streak.length === LEAST_DENSE) streaks.push(streak);
  }
  return streaks.filter(({ length }) => (matches / count) ** length < BY_CHANCE);
}

/** Servers write a sorted set from its highest score down. Where a score rises in one that is otherwise so. */
export function risingScores(members: MemberReader, runs: ElementRun[]): Range[] {
  if (members.layout !== LAYOUTS.zset) return [];
  const rises: Range[] = [];
  let [before, last, falls]: [Member | null, number, number] = [null, Infinity, 0];
  for (const member of members.membersOf(runs)) {
    const score = members.scoreOf(member);
    if (before && score > last) rises.push({ start: before.start, end: member.end });
    else if (score < last) falls++;
    if (rises.length > 16 + falls / 64) return [];
    [before, last] = [member, score];
  }
  return falls > 16 * rises.length ? rises : [];
}
