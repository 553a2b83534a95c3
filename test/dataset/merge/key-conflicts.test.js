import { expect, test } from 'vitest';
import { findKeyConflicts } from '../../../src/dataset/merge/key-conflicts.js';
import { Span } from '../../../src/model/span.js';
import { seeded, times } from '../../support/random.js';

// The long names make the partitions overflow to their temporary file.
test.each([
  ['first', 300, 1],
  ['last', 300, 1],
  ['last', 12_000, 1000],
])('keeps the %s copy among %i keys, as a Map does', (rule, count, width) => {
  const random = seeded(count);
  const copies = new Map();
  for (let n = 0; n < count; n++) {
    const copy = {
      input: random.below(3),
      storedDb: random.below(4),
      name: String(random.below(count / 8)).padEnd(width, '.'),
    };
    copies.set(JSON.stringify(copy), { ...copy, db: copy.storedDb % 2 });
  }
  const keys = [...copies.values()].sort((a, b) => a.input - b.input);
  const groups = new Map(keys.map(({ db, name }) => [`${db} ${name}`, []]));
  for (const key of keys.toSorted((a, b) => a.input - b.input || a.storedDb - b.storedDb))
    groups.get(`${key.db} ${key.name}`).push(key);
  const kept = new Set([...groups.values()].map((group) => group.at(rule === 'last' ? -1 : 0)));

  const pass = (visit) =>
    keys.forEach(({ db, name, input, storedDb }) =>
      visit({ db, name: Span.of(name), expiresAt: null }, input, storedDb),
    );
  const conflicts = findKeyConflicts(pass, rule, 0);
  expect(conflicts.count).toBe([...groups.values()].filter(({ length }) => length > 1).length);
  expect(conflicts.listed).toHaveLength(Math.min(conflicts.count, 1000));
  expect(times(keys.length, (ordinal) => conflicts.dropped.has(ordinal))).toEqual(
    keys.map((key) => !kept.has(key)),
  );
});

test('reads distinct keys only once', () => {
  let passes = 0;
  const pass = (visit) => {
    passes++;
    for (let n = 0; n < 2000; n++)
      visit({ db: n % 2, name: Span.of(`key:${n >> 1}`), expiresAt: null }, 0, n % 2);
  };
  expect(findKeyConflicts(pass, 'fail', 0).count).toBe(0);
  expect(passes).toBe(1);
});
