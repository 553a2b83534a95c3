import { Span } from '../../model/span.js';
import { parseFloatingPoint, type Call } from '../call.js';
import { CommandError } from '../errors.js';
import type { SortedSet } from '../store/sorted-set.js';
import type { Entry } from '../store/table.js';

/** A first rank, and the one after the last. */
export type Ranks = [number, number];

/** Whether an entry lies before one end of a range. */
type IsBefore = (entry: Entry) => boolean;

const [OPEN, CLOSED, LOWEST, HIGHEST] = Buffer.from('([-+');
/** The default of zset-max-listpack-entries. */
const LONGEST_SCANNED = 128;

function scoreBound(set: SortedSet, text: Span, isUpper: boolean): IsBefore {
  const open = text.length > 0 && text.buffer[text.start] === OPEN;
  if (open) text.start++;
  let bound = text.length === 0 ? 0 : parseFloatingPoint(text);
  if (Number.isNaN(bound)) bound = parseFloatingPoint(Span.of(text.latin1().trimStart()));
  if (Number.isNaN(bound)) throw new CommandError('an end of the range is not a number');
  return open === isUpper ? (entry) => set.scoreAt(entry) < bound : (entry) => set.scoreAt(entry) <= bound;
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
  const from = order.countWhile(isBelow);
  return [from, Math.max(from, order.countWhile(isNotAbove))];
}

export function ranksByScore(call: Call, set: SortedSet, min: number, max: number): Ranks {
  return ranksBetween(set, scoreBound(set, call.arg(min), false), scoreBound(set, call.arg(max), true));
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
