import lzfjs from 'lzfjs';
import { expect, test } from 'vitest';
import { LzfCompressor } from '../../../src/rdb/write/lzf-compressor.js';
import { seeded, times } from '../../support/random.js';

/** Literals, runs, and repeats from near and from beyond the longest distance. */
function sampleBytes(random) {
  let bytes = random.bytes(1 + random.below(40));
  for (let pieces = 1 + random.below(12); pieces > 0; pieces--) {
    const from = random.below(bytes.length);
    const piece = random.pick([
      () => random.bytes(random.pick([1, 31, 32, 33, 64, 8185 + random.below(10)])),
      () => Buffer.alloc(random.pick([3, 4, 8, 9, 263, 264, 265, 700]), random.below(256)),
      () => bytes.subarray(from, from + random.below(600)),
    ])();
    bytes = Buffer.concat([bytes, piece]);
  }
  return bytes;
}

test('lzfjs reads back what is compressed, within the limit', () => {
  const random = seeded(11);
  const stretches = times(500, () => sampleBytes(random));
  const all = Buffer.concat(stretches);
  const to = Buffer.alloc(Math.max(...stretches.map(({ length }) => length)));
  const compressor = new LzfCompressor(all, to);
  let [start, compressed] = [0, 0];
  for (const plain of stretches) {
    const size = compressor.compress(start, (start += plain.length), 0, plain.length - 8);
    if (size === 0) continue;
    compressed++;
    expect(size).toBeLessThanOrEqual(plain.length - 8);
    expect(Buffer.from(lzfjs.decompress(Buffer.from(to.subarray(0, size)))).equals(plain)).toBe(true);
  }
  expect(compressed).toBeGreaterThan(250);
});

test('text shrinks about as much as with lzfjs, and noise is declined', () => {
  const random = seeded(12);
  const sizeOf = (bytes) =>
    new LzfCompressor(bytes, Buffer.alloc(bytes.length)).compress(0, bytes.length, 0, bytes.length - 8);
  const text = Buffer.from(
    JSON.stringify(times(200, (id) => ({ id, status: 'active', score: random.below(1e6) }))),
  );
  expect(sizeOf(text)).toBeGreaterThan(0);
  expect(sizeOf(text)).toBeLessThan(1.1 * lzfjs.compress(text).length);
  expect(sizeOf(random.bytes(5000))).toBe(0);
});
