import type { Span } from '../../model/span.js';
import type { Release } from '../../model/target.js';
import { FIRST_LETTER, type Call, type Handler, type Handlers } from '../call.js';
import { CommandError, NotReplayable, syntaxError } from '../errors.js';
import { SortedSet } from '../store/sorted-set.js';
import { NO_ENTRY } from '../store/table.js';
import { ranksByMember, ranksByScore, removeByScore, type Ranks } from './sorted-set-ranges.js';

const FLAG_NAMES = ['nx', 'xx', 'gt', 'lt', 'incr', 'ch'] as const;
const [NX, XX, GT, LT, INCR] = FLAG_NAMES.map((_, bit) => 1 << bit);
/** Up to here, a negative LIMIT offset selects nothing. Later, in a large set, it may count from the end. */
const LAST_PLAIN_OFFSET: Release = 700;
/** A packed score takes 8 bytes, and its text may have taken one. */
const SCORE_GROWTH = 3;

/** Reads the flags that follow the key. Returns them, and the index of the argument after them. */
export function parseAddFlags(call: Call): { flags: number; next: number } {
  const { buffer, starts } = call.command;
  let flags = 0;
  let next = 2;
  for (; next < call.count && buffer[starts[next]] >= FIRST_LETTER; next++) {
    const flag = call.among(next, FLAG_NAMES);
    if (flag === null) break;
    flags |= 1 << FLAG_NAMES.indexOf(flag);
  }
  call.requireNoWord(next);
  if ((flags & NX && flags & (XX | GT | LT)) || (flags & GT && flags & LT)) throw syntaxError();
  return { flags, next };
}

export function addMember(set: SortedSet, member: Span, score: number, flags: number): void {
  const entry = set.find(member);
  if (entry === NO_ENTRY) {
    if (!(flags & XX)) set.addNew(member, score);
    return;
  }
  if (flags & NX) return;
  const current = set.scoreAt(entry);
  if (flags & INCR) score += current;
  if (Number.isNaN(score)) throw new CommandError('the resulting score is not a number');
  if (!(flags & GT && score <= current) && !(flags & LT && score >= current)) set.rescore(entry, score);
}

function zadd(call: Call): void {
  const { flags, next } = parseAddFlags(call);
  call.requireGroups(next, 2);
  if (flags & INCR && call.count - next > 2) throw syntaxError();
  const scores: number[] = [];
  for (let i = next; i < call.count; i += 2) scores.push(call.double(i));
  const set = new SortedSet(call.key(1), call.bytesFrom(next) + SCORE_GROWTH * scores.length);
  for (let i = 0; i < scores.length; i++) addMember(set, call.arg(next + 2 * i + 1), scores[i], flags);
}

const removeRange =
  (ranksOf: (call: Call, set: SortedSet) => Ranks): Handler =>
  (call) => {
    const set = new SortedSet(call.key(1));
    set.removeRanks(...ranksOf(call, set));
  };

function poppedCount(call: Call, set: SortedSet): number {
  call.requireNoWord(2);
  call.requireAtMost(3);
  return Math.min(set.size, call.count === 3 ? call.number(2, 0) : 1);
}

function zrangestore(call: Call): void {
  let [reverse, skipped, limit] = [false, 0, -1];
  let by: string | null = null;
  for (let i = 5; i < call.count; i++) {
    const option = call.oneOf(i, ['rev', 'limit', 'byscore', 'bylex']);
    if (option === 'rev') reverse = true;
    else if (option === 'limit') [skipped, limit] = [call.number(++i), call.number(++i)];
    else by = option;
  }
  const source = new SortedSet(call.key(2));
  const { size } = source;
  let from: number, to: number;
  if (by === null) {
    if (limit !== -1) throw syntaxError();
    [from, to] = call.indexRange(3, size);
    if (reverse) [from, to] = [size - to, size - from];
  } else {
    const [min, max] = reverse ? [4, 3] : [3, 4];
    [from, to] =
      by === 'bylex' ? ranksByMember(call, source, min, max, reverse) : ranksByScore(call, source, min, max);
    if (skipped < 0 && from < to && call.release > LAST_PLAIN_OFFSET)
      throw new NotReplayable("what a negative LIMIT offset selects depends on the server's settings");
    if (skipped < 0 && from < to) call.guessInStoredRange ??= call.guess();
    const count = skipped < 0 ? 0 : Math.min(to - from - skipped, limit < 0 ? Infinity : limit);
    from = reverse ? to - skipped - count : from + skipped;
    to = from + count;
  }
  const result = new SortedSet(call.draft(1));
  source.order().forEach((entry) => result.addNew(source.nameAt(entry), source.scoreAt(entry)), from, to);
  result.key.commit();
}

export const SORTED_SET_COMMANDS: Handlers = {
  zadd,
  zincrby: (call) => addMember(new SortedSet(call.key(1)), call.arg(3), call.double(2), INCR),
  zrem(call) {
    const set = new SortedSet(call.key(1));
    for (let i = 2; i < call.count; i++) set.delete(call.arg(i));
  },
  zpopmin: removeRange((call, set) => [0, poppedCount(call, set)]),
  zpopmax: removeRange((call, set) => [set.size - poppedCount(call, set), set.size]),
  zremrangebyrank: removeRange((call, set) => call.indexRange(2, set.size)),
  zremrangebyscore: removeByScore,
  zremrangebylex: removeRange((call, set) => ranksByMember(call, set, 2, 3)),
  zrangestore,
};
