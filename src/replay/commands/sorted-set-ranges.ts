import { Span } from '../../model/span.js';
import { parseFloatingPoint, type Call } from '../call.js';
import { CommandError } from '../errors.js';
import { SortedSet } from '../store/sorted-set.js';
import type { Entry } from '../store/table.js';

/** A first rank, and the one after the last. */
export type Ranks = [number, number];

/** Whether an entry lies before one end of a range. */
type IsBefore = (entry: Entry) => boolean;

const [OPEN, CLOSED, LOWEST, HIGHEST] = Buffer.from('([-+');
/** The default of zset-max-listpack-entries. */
const LONGEST_SCANNED = 128;

/** One end of a range of scores. */
interface ScoreBound {
  score: number;
  /** Whether a member with just that score lies before it. */
  follows: boolean;
}

function scoreBound(text: Span, isUpper: boolean): ScoreBound {
  const open = text.length > 0 && text.buffer[text.start] === OPEN;
  if (open) text.start++;
  let bound = text.length === 0 ? 0 : parseFloatingPoint(text);
  if (Number.isNaN(bound)) bound = parseFloatingPoint(Span.of(text.latin1().trimStart()));
  if (Number.isNaN(bound)) throw new CommandError('an end of the range is not a number');
  return { score: bound, follows: open !== isUpper };
}

function memberBound(set: SortedSet, text: Span, isUpper: boolean): IsBefore {
  const sign = text.length > 0 ? text.buffer[text.start++] : 0;
  if (text.length === 0 && (sign === LOWEST || sign === HIGHEST)) return () => sign === HIGHEST;
  if (sign !== OPEN && sign !== CLOSED) throw new CommandError('an end of the range is invalid');
  const limit = (sign === OPEN) === isUpper ? 0 : 1;
  return (entry) => set.nameAt(entry).compare(text) < limit;
}

function ranksBetween(set: SortedSet, isBelow: IsBefore, isNotAbove: IsBefore): Ranks {
  const order = set.order();
  const from = order.countBefore(null, isBelow);
  return [from, Math.max(from, order.countBefore(null, isNotAbove))];
}

export function ranksByScore(call: Call, set: SortedSet, min: number, max: number): Ranks {
  const [low, high] = [scoreBound(call.arg(min), false), scoreBound(call.arg(max), true)];
  const order = set.order();
  const from = order.countBefore(low.score, low.follows);
  return [from, Math.max(from, order.countBefore(high.score, high.follows))];
}

const liesBefore = (score: number, bound: ScoreBound): boolean =>
  score === bound.score ? bound.follows : score < bound.score;

/** Rate limiters send this for each request, so a small set is spared the sorting. */
export function removeByScore(call: Call): void {
  const set = new SortedSet(call.key(1));
  const low = scoreBound(call.arg(2), false);
  const high = scoreBound(call.arg(3), true);
  if (!set.removeIfPacked((score) => !liesBefore(score, low) && liesBefore(score, high)))
    set.removeRanks(...ranksByScore(call, set, 2, 3));
}

/**
 * These ranges are meant for members of one score. Where scores differ, a server scans a small set from the
 * end it starts at, as is done here; in a large one its result is left to chance.
 */
export function ranksByMember(call: Call, set: SortedSet, min: number, max: number, reverse = false): Ranks {
  const isBelow = memberBound(set, call.arg(min), false);
  const isNotAbove = memberBound(set, call.arg(max), true);
  const order = set.order();
  if (order.size > LONGEST_SCANNED || order.size === 0) return ranksBetween(set, isBelow, isNotAbove);
  const entries: Entry[] = [];
  order.forEach((entry) => entries.push(entry));
  if (isBelow(entries[entries.length - 1]) || !isNotAbove(entries[0])) return [0, 0];
  let from = reverse ? entries.findLastIndex(isNotAbove) + 1 : entries.findIndex((entry) => !isBelow(entry));
  let to = from;
  if (reverse) while (from > 0 && !isBelow(entries[from - 1])) from--;
  else while (to < entries.length && isNotAbove(entries[to])) to++;
  return [from, to];
}
