import { describe, expect, test } from 'vitest';
import { keysOf } from '../../operations/check/salvage/score.js';
import { seeded, times } from '../../support/random.js';
import { uuid } from './datasets.js';
import { snapshotOf, string, stringKeys, withBlock } from './snapshots.js';
import { elementsOf, salvaged, scoreOf } from './trial.js';

const COUNT = 6000;
const BLOCK = { start: 102400, end: 106496 };
const SMALL = stringKeys('user', 40, 1);
const [HASH, SORTED_SET] = [4, 5];

function dumpWith(type, elements) {
  const head = [Buffer.of(type), string('large'), Buffer.of(0x40 | (COUNT >> 8), COUNT & 255)];
  const large = Buffer.concat([...head, ...elements.flat()]);
  return snapshotOf({ 0: [...SMALL.slice(0, 20), large, ...SMALL.slice(20)] });
}

/** Salvages `current` with a block of `earlier`, which is `shift` bytes ahead. Returns the elements that are kept. */
function expectOnlyOwnElements(current, earlier, shift) {
  const result = salvaged(withBlock(current, BLOCK, earlier.subarray(shift)), { partialKeys: true });
  const [own, kept] = [new Set(elementsOf(current)), elementsOf(result.output)];
  expect([shift, kept.filter((element) => !own.has(element))]).toEqual([shift, []]);
  expect(scoreOf(keysOf(current), [BLOCK], result).lost).toEqual([]);
  expect(result.salvage.partialKeys).toMatchObject([{ kept: kept.length, missing: COUNT - kept.length }]);
  return kept;
}

describe('a stale block in a hash whose fields and values all have one length', () => {
  const random = seeded(1);
  const pairs = times(COUNT, () => [string(uuid(random)), string(uuid(random))]);
  const current = dumpWith(HASH, pairs);
  const earlier = dumpWith(
    HASH,
    pairs.map((_, i) => [pairs[(i * 1711) % COUNT][0], string(uuid(random))]),
  );

  test.each([
    ['in step', 0],
    ['out of step by part of a string', 11],
  ])('brings no old value if it is %s, and costs little more than itself', (_, shift) => {
    expect(expectOnlyOwnElements(current, earlier, shift).length).toBeGreaterThan(COUNT - 120);
  });

  test('makes no value a field if it is out of step by one string', () => {
    expect(expectOnlyOwnElements(current, earlier, 37).length).toBeGreaterThan(COUNT / 2);
  });
});

test('a stale block in a sorted set brings no old score, however it joins', () => {
  const scored = (seed, step) => {
    const { bytes } = seeded(seed);
    return times(COUNT, (i) => {
      const score = Buffer.alloc(8);
      score.writeDoubleLE(step * (COUNT - i));
      return [string(bytes(16).toString('hex')), score];
    });
  };
  const [current, earlier] = [dumpWith(SORTED_SET, scored(1, 3)), dumpWith(SORTED_SET, scored(2, 2))];
  for (const shift of [0, 1, 8, 20, 33, 40])
    expect(expectOnlyOwnElements(current, earlier, shift).length).toBeGreaterThan(COUNT / 3);
});
