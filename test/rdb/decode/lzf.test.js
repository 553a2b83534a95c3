import lzfjs from 'lzfjs';
import { expect, test } from 'vitest';
import { Reader } from '../../../src/io/reader.js';
import { decompressLzf, skipLzf } from '../../../src/rdb/decode/lzf.js';
import { seeded, times } from '../../support/random.js';
import { bytes } from '../build.js';
import { trickling } from '../listen.js';

/** Literals, short and long copies, near and far. */
function compressible(random, pieces) {
  const words = times(1 + random.below(40), () => random.bytes(1 + random.below(random.pick([4, 40, 400]))));
  return bytes(
    times(pieces, () => (random.chance(0.1) ? Buffer.alloc(random.below(600), 7) : random.pick(words))),
  );
}

/** The output, or null. The decompressor and the validator have to agree. */
function unpack(packed, length, random) {
  const framed = bytes('head', packed, 'tail');
  const output = Buffer.alloc(length + random.pick([0, 1, 64]));
  const isValid = decompressLzf(framed, 4, 4 + packed.length, output, length);
  for (const windowSize of [64, 1 << 20]) {
    const reader = new Reader(
      trickling(framed, () => (windowSize > 64 ? Infinity : 1 + random.below(50))),
      windowSize,
    );
    reader.seek(4);
    expect(skipLzf(reader, packed.length, length)).toBe(isValid);
    expect(reader.offset).toBe(4 + packed.length);
  }
  return isValid ? output.subarray(0, length) : null;
}

test('reads what lzfjs compresses, and only at its exact length', () => {
  const random = seeded(1);
  for (let round = 0; round < 200; round++) {
    const plain = bytes('x', compressible(random, 1 + random.below(300)));
    const packed = Buffer.from(lzfjs.compress(plain));
    expect(unpack(packed, plain.length, random).equals(plain)).toBe(true);
    expect([unpack(packed, plain.length - 1, random), unpack(packed, plain.length + 1, random)]).toEqual([
      null,
      null,
    ]);
  }
});

test('whatever damaged input it accepts, lzfjs reads the same', () => {
  const random = seeded(2);
  let accepted = 0;
  for (let round = 0; round < 1000; round++) {
    const plain = bytes('x', compressible(random, 10));
    const packed = Buffer.from(lzfjs.compress(plain));
    packed[random.below(packed.length)] = random.below(256);
    const output = unpack(packed, plain.length, random);
    if (!output) continue;
    accepted++;
    expect(output.equals(Buffer.from(lzfjs.decompress(packed)))).toBe(true);
  }
  expect(accepted).toBeGreaterThan(100);
  expect(accepted).toBeLessThan(975);
});

test.each([
  ['a copy that overlaps its output', [1, 'ab', 0x60, 1], 7, 'abababa'],
  ['the longest copy', [0, 'a', 0xe0, 255, 0], 265, 'a'.repeat(265)],
  ['a copy from before the start', [0, 'a', 0x20, 1], 4, null],
  ['literals that are cut short', [3, 'abc'], 4, null],
  ['a copy without its distance', [0, 'a', 0x20], 4, null],
  ['a long copy without its distance', [0, 'a', 0xe0, 0], 10, null],
])('%s', (_name, packed, length, expected) => {
  expect(unpack(bytes(packed), length, seeded(3))?.toString() ?? null).toBe(expected);
});
