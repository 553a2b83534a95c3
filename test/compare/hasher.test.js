import { expect, test } from 'vitest';
import { Span } from '../../src/model/span.js';
import { Hasher } from '../../src/compare/hasher.js';
import { seeded, times } from '../support/random.js';

const hasher = new Hasher();

function hashOf(...pieces) {
  hasher.begin(Int32Array.of(1, 2, 3, 4));
  for (const piece of pieces) hasher.bytes(piece);
  hasher.finish();
  return [hasher.a, hasher.b, hasher.c];
}

test('bytes hash the same wherever they lie, whatever surrounds them', () => {
  const random = seeded(1);
  for (let length = 0; length < 70; length++) {
    const bytes = random.bytes(length);
    for (const after of [1, 15, 16]) {
      const within = Buffer.concat([random.bytes(3), bytes, random.bytes(after)]);
      expect(hashOf(new Span().point(within, 3, 3 + length))).toEqual(hashOf(Span.of(bytes)));
    }
  }
});

test('any bit, any length and any division into pieces changes each word of the digest', () => {
  const zeros = (length) => Span.of(Buffer.alloc(length));
  const flipped = (bit) => Span.of(Buffer.alloc(47).fill(1 << (bit & 7), bit >> 3, (bit >> 3) + 1));
  const digests = [
    ...times(8 * 47, (bit) => hashOf(flipped(bit))),
    ...times(80, (length) => hashOf(zeros(length))),
    ...times(34 * 34, (i) => hashOf(zeros(i % 34), zeros(Math.floor(i / 34)))),
  ];
  expect(new Set(digests.flat()).size).toBe(3 * digests.length);
});
