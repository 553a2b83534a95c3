import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PrefixTree } from '../../../src/analysis/prefixes/tree.js';
import { Span } from '../../../src/model/span.js';
import { seeded, times } from '../../support/random.js';

/** An item is a name, or [name, memory, whether it never expires]. */
function prefixesOf(items, separators = [':'], depth = 6) {
  const tree = new PrefixTree(separators, depth);
  for (const item of items) {
    const [name, memory = 100, isLasting = true] = [item].flat();
    tree.add(Span.of(name), memory, isLasting);
  }
  return tree.finish();
}

const flattened = (nodes) => nodes.flatMap((node) => [node, ...flattened(node.children)]);
const byName = (nodes) => Object.fromEntries(flattened(nodes).map((node) => [node.prefix, node]));
const total = (nodes, figure) => nodes.reduce((sum, node) => sum + node[figure], 0);

function expectToAddUp(nodes, keys, memory) {
  expect([total(nodes, 'keys'), total(nodes, 'memory')]).toEqual([keys, memory]);
  for (const node of nodes)
    if (node.children.length > 0) expectToAddUp(node.children, node.keys, node.memory);
}

function wordMaker(seed) {
  const { pick } = seeded(seed);
  const letters = [...'ghijklmnopqrstuwxyz'];
  return (length = 9) => times(length, () => pick(letters)).join('');
}

test.each([
  ['user:42:cart', 'user:*:cart'],
  ['user:-7', 'user:-*'],
  ['s:550e8400-e29b-41d4-a716-446655440000', 's:*'],
  ['s:{550E8400-abcd-41d4-a716-446655440000}:x', 's:{*}:x'],
  ['sess_deadbeef-face-41d4-a716-446655440000', 'sess_*'],
  ['cache:d41d8cd98f00b204e9800998ecf8427e', 'cache:*'],
  ['commit:3fa9c1', 'commit:*'],
  ['event:01ARZ3NDEKTSV4RRFFQ69G5FAV', 'event:*'],
  ['stats:2026-09-21:views', 'stats:*:views'],
  ['limit:10.0.0.1', 'limit:*'],
  ['order123.items', 'order*.items'],
  ['user_17_profile', 'user_*_profile'],
  [`blob:${'z'.repeat(65)}`, 'blob:*'],
  ['api:v2:feed:cafe:i18n', 'api:v2:feed:cafe:i18n'],
  ['café:\x1b[2J', 'café:\\x1b[2J'],
  ['', ''],
])('%j counts under %j', (name, prefix) => {
  expect(prefixesOf([name, name])).toMatchObject([{ prefix, keys: 2, children: [] }]);
});

test('a prefix has its keys, its memory and the share that never expires', () => {
  const prefixes = prefixesOf([
    ['user:1:cart', 100, false],
    ['user:2:cart', 300],
    ['user:2:name', 50],
    ['user:3', 20],
    ['users', 10],
  ]);
  expect(flattened(prefixes).map(({ prefix, keys, memory }) => [prefix, keys, memory])).toEqual([
    ['user:', 4, 470],
    ['user:*:', 3, 450],
    ['user:*:cart', 2, 400],
    ['user:*:name', 1, 50],
    ['user:*', 1, 20],
    ['users', 1, 10],
  ]);
  expect(byName(prefixes)['user:*:cart']).toMatchObject({
    neverExpiring: { keys: 1, memory: 300 },
    neverExpiringShare: 0.75,
    approximate: false,
  });
});

test('separators may be several, and longer than a byte; the depth cuts names short', () => {
  const names = ['a::b/x', 'a::b/y', 'a::c:d', 'g→h'];
  const shown = (...options) => Object.keys(byName(prefixesOf(names, ...options)));
  expect(shown(['::', '/', '→'])).toEqual(['a::', 'a::b/', 'a::b/x', 'a::b/y', 'a::c:d', 'g→h']);
  expect(shown(['::', '/', '→'], 1)).toEqual(['a::', 'g→']);
});

test('names that are too many to list are folded, exactly, but for those that stand out', () => {
  const word = wordMaker(1);
  const names = times(1000, () => word()).flatMap((user) => [`user:${user}:cart`, `user:${user}:name`]);
  const nodes = byName(prefixesOf([...names, ['user:whale:cart', 50_000]]));
  expect(Object.keys(nodes)).toEqual(['user:', 'user:*:', 'user:*:cart', 'user:*:name', 'user:whale:cart']);
  expect(nodes['user:*:cart']).toMatchObject({ keys: 1000, approximate: false });
});

test('when every key is different, a prefix that comes late is still found, and marked', () => {
  const word = wordMaker(2);
  const early = times(80_000, (i) => (i % 10 === 0 ? `early:${i}` : word()));
  const late = times(20_000, (i) => (i % 2 === 0 ? `late:${i}` : word()));
  const prefixes = prefixesOf([...early, ...late, ['huge', 1e6]]);
  const nodes = byName(prefixes);
  expectToAddUp(prefixes, 100_001, 11e6);
  expect(nodes['early:*']).toMatchObject({ keys: 8000, approximate: false });
  expect(nodes['late:*'].approximate).toBe(true);
  expect(nodes['late:*'].keys).toBeGreaterThan(9700);
  expect(nodes['*'].approximate).toBe(true);
  expect(nodes.huge.memory).toBe(1e6);
});

test('a bushy tree stays small, and what is not marked is exact', () => {
  const word = wordMaker(3);
  const names = times(60_000, () => times(5, () => word(1)).join(':'));
  const prefixes = prefixesOf(names);
  expectToAddUp(prefixes, names.length, 100 * names.length);
  expect(flattened(prefixes).length).toBeLessThanOrEqual(2000);
  const exact = flattened(prefixes).filter(
    ({ prefix, approximate }) => !approximate && !prefix.includes('*'),
  );
  expect(exact.length).toBeGreaterThan(18);
  for (const { prefix, keys } of exact.slice(0, 100))
    expect([prefix, keys]).toEqual([prefix, names.filter((name) => name.startsWith(prefix)).length]);
});

test('ids between many kinds of separator do not fill it either', () => {
  const { pick } = seeded(4);
  const separators = [...':/|#'];
  const prefixes = prefixesOf(
    times(20_000, () => times(12, () => `1${pick(separators)}`).join('')),
    separators,
    12,
  );
  expectToAddUp(prefixes, 20_000, 2e6);
  expect(flattened(prefixes).length).toBeLessThanOrEqual(2000);
});

test('whatever the names, the tree adds up and does not depend on their order', () => {
  const name = fc.string({ unit: fc.constantFrom(...'ab1z:*-é\0'), maxLength: 12 });
  fc.assert(
    fc.property(fc.array(name, { maxLength: 40 }), (names) => {
      const prefixes = prefixesOf(names);
      expectToAddUp(prefixes, names.length, 100 * names.length);
      expect(prefixesOf(names.toReversed())).toEqual(prefixes);
    }),
    { seed: 1, numRuns: 200 },
  );
});
