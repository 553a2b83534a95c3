import { expect, test } from 'vitest';
import { appendCrc, crc64 } from '../../../src/rdb/checksum/crc64.js';
import { foldKernel } from '../../../src/rdb/checksum/fold-kernel.js';
import { seeded } from '../../support/random.js';
import { bitwiseCrc } from '../build.js';

const content = seeded(1).bytes(600_000);

test('the published check value of CRC-64/Redis', () => {
  expect(crc64(Buffer.from('123456789'))).toBe(0xe9c6d914c4b8d9can);
  expect(crc64(Buffer.alloc(0))).toBe(0n);
});

test('agrees with the definition at every length and alignment', () => {
  const random = seeded(2);
  for (let round = 0; round < 120; round++) {
    const start = random.below(17);
    const part = content.subarray(start, start + (round < 100 ? round : random.below(content.length)));
    expect(crc64(part)).toBe(bitwiseCrc(part));
  }
});

test('can be continued, and joined from parts', () => {
  const whole = bitwiseCrc(content);
  for (const cut of [0, 1, 7, 4096, 300_001, content.length]) {
    const [head, tail] = [content.subarray(0, cut), content.subarray(cut)];
    expect(crc64(tail, crc64(head))).toBe(whole);
    expect(appendCrc(tail.length)(crc64(head), crc64(tail))).toBe(whole);
  }
});

test('the vector kernel assembles, so that the slow path does not stand in unseen', () => {
  const { fold, memory } = foldKernel([0, 200], 1024);
  memory.fill(0b001, 0, 32).fill(0b010, 200, 232).fill(0b100, 500, 540);
  fold(0, 500, 32);
  expect([memory[500], memory[531], memory[532]]).toEqual([0b111, 0b111, 0b100]);
});
