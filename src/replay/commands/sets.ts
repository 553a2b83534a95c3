import type { Span } from '../../model/span.js';
import type { Release } from '../../model/target.js';
import type { Call, Handler, Handlers } from '../call.js';
import { MemberSet } from '../store/member-set.js';
import type { Table } from '../store/table.js';

/** Before, SINTERSTORE stopped at the first missing key, whatever the others held. */
const CHECKS_EVERY_TYPE: Release = 700;

/** The members that are in none of the others. */
export function forEachOnlyIn(
  first: Table,
  others: Table[],
  keep: (member: Span) => void,
  drop: (member: Span) => void,
): void {
  const size = first.size;
  // Each of the others costs its own size or the first's, whichever is less.
  const large = others.filter((other) => other.size >= size);
  first.forEach((member) => {
    if (!large.some((other) => other.has(member))) keep(member);
  });
  for (const other of others) if (other.size < size) other.forEach(drop);
}

const store =
  (combine: (sources: MemberSet[], result: MemberSet) => void, stopsAtMissing = false): Handler =>
  (call) => {
    const sources: MemberSet[] = [];
    for (let i = 2; i < call.count; i++) {
      const source = new MemberSet(call.key(i));
      sources.push(source);
      if (stopsAtMissing && source.key.isEmpty && call.release < CHECKS_EVERY_TYPE) break;
    }
    const result = new MemberSet(call.draft(1));
    combine(sources, result);
    result.key.commit();
  };

function smove(call: Call): void {
  if (call.key(1).isEmpty) return;
  const source = new MemberSet(call.key(1));
  const target = new MemberSet(call.key(2));
  if (source.key.ref !== target.key.ref && source.delete(call.arg(3))) target.include(call.arg(3));
}

export const SET_COMMANDS: Handlers = {
  sadd(call) {
    const set = new MemberSet(call.key(1), call.bytesFrom(2));
    for (let i = 2; i < call.count; i++) set.include(call.arg(i));
  },
  srem(call) {
    const set = new MemberSet(call.key(1));
    for (let i = 2; i < call.count; i++) set.delete(call.arg(i));
  },
  smove,
  sunionstore: store((sources, result) => {
    for (const source of sources) source.forEach((member) => result.include(member));
  }),
  sinterstore: store((sources, result) => {
    const [smallest, ...others] = sources.sort((a, b) => a.size - b.size);
    smallest.forEach((member) => {
      if (others.every((other) => other.has(member))) result.addNew(member);
    });
  }, true),
  sdiffstore: store(([first, ...others], result) =>
    forEachOnlyIn(
      first,
      others,
      (member) => result.addNew(member),
      (member) => result.delete(member),
    ),
  ),
};
