// Every name hashes alike here, so only a comparison of the bytes can tell two apart.
import { expect, test, vi } from 'vitest';
import { putFingerprint } from '../../../src/model/hash.js';
import { Span } from '../../../src/model/span.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from '../../../src/rdb/decode/duplicates.js';

vi.mock('../../../src/model/hash.js', async (original) => ({
  ...(await original()),
  putFingerprint: vi.fn((view, start, end, mask, into, at) => into.fill(1, at, at + 2)),
}));

test('equal fingerprints are not taken for equal names', () => {
  const finder = new DuplicateFinder();
  const addAll = () =>
    ['a', 'b', 'ab', 'b', '', 'a'].map((name, i) => finder.add(Span.of(name), Number(i === 5), i));
  addAll();
  expect(finder.needsSecondPass()).toBe(true);
  expect(addAll().map((first) => (first === NOT_A_DUPLICATE ? null : first))).toEqual([
    null,
    null,
    null,
    1,
    null,
    null,
  ]);
  expect(putFingerprint).toHaveBeenCalledTimes(12);
});
