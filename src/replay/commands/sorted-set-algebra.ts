import type { Span } from '../../model/span.js';
import type { Call, Handler, Handlers } from '../call.js';
import { Kind } from '../store/key.js';
import { MemberSet } from '../store/member-set.js';
import { SortedSet } from '../store/sorted-set.js';
import { NO_ENTRY } from '../store/table.js';
import { forEachOnlyIn } from './sets.js';

const orZero = (score: number): number => (Number.isNaN(score) ? 0 : score);
const sum = (total: number, score: number): number => orZero(total + score);

// Not Math.min and Math.max, which would let an infinity times zero through.
const AGGREGATES = {
  sum,
  count: sum,
  min: (least: number, score: number) => (score < least ? score : least),
  max: (most: number, score: number) => (score > most ? score : most),
};

/** One input. The members of a plain set score 1. */
class Operand {
  weight = 1;
  ignoresScores = false;

  constructor(readonly members: SortedSet | MemberSet) {}

  /** Null if it is no member. */
  weightedScore(member: Span): number | null {
    const { members } = this;
    const entry = members.find(member);
    if (entry === NO_ENTRY) return null;
    return members instanceof SortedSet && !this.ignoresScores
      ? this.weight * members.scoreAt(entry)
      : this.weight;
  }

  forEach(visit: (member: Span, weightedScore: number) => void): void {
    const { members, weight } = this;
    if (members instanceof SortedSet && !this.ignoresScores) {
      members.forEachScored((member, score) => visit(member, orZero(weight * score)));
    } else members.forEach((member) => visit(member, weight));
  }
}

type Aggregate = (total: number, score: number) => number;
type Combine = (operands: Operand[], result: SortedSet, aggregate: Aggregate) => void;

const store =
  (combine: Combine, takesOptions = true): Handler =>
  (call: Call) => {
    call.requireNoWord(2);
    const end = 3 + call.number(2, 1, call.count - 3);
    const operands = call.args(3, end).map((name) => {
      const key = call.db.key(name);
      return new Operand(key.kind === Kind.set ? new MemberSet(key) : new SortedSet(key));
    });
    let aggregate: keyof typeof AGGREGATES = 'sum';
    for (let i = end; i < call.count; i++) {
      if (!takesOptions) throw call.unknownOption(i);
      if (call.oneOf(i, ['weights', 'aggregate']) === 'aggregate')
        aggregate = call.oneOf(++i, ['sum', 'min', 'max', 'count']);
      else for (const operand of operands) operand.weight = call.double(++i);
    }
    for (const operand of operands) operand.ignoresScores = aggregate === 'count';
    const result = new SortedSet(call.draft(1));
    combine(operands, result, AGGREGATES[aggregate]);
    result.key.commit();
  };

/** A server adds scores in this order, and the rounding of a sum depends on it. */
const smallestFirst = (operands: Operand[]): Operand[] =>
  operands.sort((a, b) => a.members.size - b.members.size);

export const SORTED_SET_ALGEBRA: Handlers = {
  zunionstore: store((operands, result, aggregate) => {
    for (const operand of smallestFirst(operands)) {
      operand.forEach((member, score) => {
        const entry = result.find(member);
        if (entry === NO_ENTRY) result.addNew(member, score);
        else result.rescore(entry, aggregate(result.scoreAt(entry), score));
      });
    }
  }),
  zinterstore: store((operands, result, aggregate) => {
    const [smallest, ...others] = smallestFirst(operands);
    smallest.forEach((member, total) => {
      for (const other of others) {
        const score = other.weightedScore(member);
        if (score === null) return;
        total = aggregate(total, score);
      }
      result.addNew(member, total);
    });
  }),
  zdiffstore: store(([first, ...others], result) => {
    forEachOnlyIn(
      first.members,
      others.map(({ members }) => members),
      (member) => result.addNew(member, first.weightedScore(member) as number),
      (member) => result.delete(member),
    );
  }, false),
};
