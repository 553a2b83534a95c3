import { expect, test } from 'vitest';
import { Span } from '../../../src/model/span.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from '../../../src/rdb/decode/duplicates.js';
import { seeded, times } from '../../support/random.js';
import { intStr, bytes, key, listpack, lzfStr, select, snapshot, str } from '../build.js';
import { scan } from '../listen.js';

/** Each repeat as [where it is, where it was first], among `count` names. */
function repeatsAmong(count, nameAt, scopeAt = () => 0) {
  const finder = new DuplicateFinder();
  const name = new Span();
  const repeats = [];
  const addAll = () => {
    for (let i = 0; i < count; i++) {
      const first = finder.add(nameAt(i, name), scopeAt(i), i);
      if (first !== NOT_A_DUPLICATE) repeats.push([i, first]);
    }
  };
  addAll();
  if (finder.needsSecondPass()) addAll();
  finder.reset();
  return repeats;
}

test.each([
  ['one batch', 1000],
  ['several batches', 600_000],
  ['batches that spill to disk', 6_700_000],
])('finds exactly the repeats in %s', (_name, count) => {
  const repeats = [
    [500, 499],
    [count - 300, 7],
    [count - 1, 7],
  ];
  const firsts = new Map(repeats);
  expect(repeatsAmong(count, (i, name) => name.setInteger(firsts.get(i) ?? i))).toEqual(repeats);
});

test('huge names are told apart by their last byte, and are cut for the report', () => {
  const named = (last) => key(0, 'k'.repeat(100_000) + last, str('v'));
  const { duplicates, tally } = scan(snapshot([named('a'), named('b'), named('a')]));
  expect(duplicates).toMatchObject([{ firstOffset: 9, offset: 9 + 2 * named('a').length }]);
  expect([duplicates[0].key.length, tally.largest[0].name.length]).toEqual([65536, 65536]);
});

test('a key is repeated only within its database, in whichever encoding', () => {
  const long = 'k'.repeat(50);
  const records = [
    key(0, '12', str('v')),
    key(0, long, str('v')),
    select(1),
    key(0, '12', str('v')),
    select(0),
    bytes(0, intStr(1, 12), str('v')),
    bytes(0, lzfStr(long), str('v')),
  ];
  const offsetOf = (index) => 9 + bytes(records.slice(0, index)).length;
  expect(scan(snapshot(records)).duplicates).toMatchObject([
    { db: 0, key: bytes('12'), offset: offsetOf(5), firstOffset: offsetOf(0) },
    { db: 0, key: bytes(long), offset: offsetOf(6), firstOffset: offsetOf(1) },
  ]);
});

test('a packed set repeats a member exactly when two have the same text, whatever the sets before it held', () => {
  const { below, pick } = seeded(1);
  const member = () => pick([below(4000), String(below(4000)), 'm'.repeat(below(9)) + below(400)]);
  const sets = times(600, () => times(1 + below(pick([5, 150])), member));
  const repeats = (members) => new Set(members.map(String)).size < members.length;
  const records = sets.map((members, i) => key(20, `k${i}`, str(listpack(members))));
  const named = scan(snapshot(records)).badRecords.map(({ key: name }) => String(name));
  expect(named).toEqual(sets.flatMap((members, i) => (repeats(members) ? [`k${i}`] : [])));
  expect(named.length).toBeGreaterThan(30);
});
