import { expect, test, vi } from 'vitest';
import { appendCrc, crc64 } from '../../../src/rdb/checksum/crc64.js';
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

/** The checksum of `content` from a fresh module, whose kernel is what `alter` makes of the real one. */
async function withKernel(alter) {
  const path = '../../../src/rdb/checksum/fold-kernel.js';
  const { fold, memory } = (await vi.importActual(path)).foldKernel();
  const spy = vi.fn(alter(fold));
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  vi.resetModules();
  vi.doMock(path, () => ({ foldKernel: () => ({ fold: spy, memory }) }));
  const crc = (await import('../../../src/rdb/checksum/crc64.js')).crc64(content);
  const warnings = warn.mock.calls.length;
  warn.mockRestore();
  return { crc, warnings, folded: spy.mock.calls.reduce((sum, [, , length]) => sum + length, 0) };
}

test('the vector kernel does the work, so that the slow path does not stand in unseen', async () => {
  const { crc, warnings, folded } = await withKernel((fold) => fold);
  expect({ crc, warnings }).toEqual({ crc: bitwiseCrc(content), warnings: 0 });
  expect(folded).toBeGreaterThan(content.length);
});

test('a kernel that disagrees with the table is not used', async () => {
  const { crc, warnings } = await withKernel((fold) => (from, to, length) => fold(from + 8, to, length));
  expect({ crc, warnings }).toEqual({ crc: bitwiseCrc(content), warnings: 1 });
});
