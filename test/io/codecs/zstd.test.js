import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Zstd } from '@hpcc-js/wasm/zstd';
import { expect, test } from 'vitest';
import { ChunkCursor } from '../../../src/io/codecs/chunk-cursor.js';
import { loadZstdDecoder } from '../../../src/io/codecs/zstd-decoder.js';
import { chunked, describeWithProgram } from '../../support/packing.js';
import { ROOT } from '../../support/files.js';
import { seeded } from '../../support/random.js';

const decodeFrame = await loadZstdDecoder();
function* decode(chunks) {
  const cursor = new ChunkCursor(chunks);
  do yield* decodeFrame(cursor);
  while (cursor.hasMore());
}
const archive = (name) => readFileSync(join(ROOT, 'fixtures/archives', name));
const SNAPSHOT = archive('dump.rdb');
const PACKED = archive('dump.rdb.zst');

/** The unpacked bytes, or the kind of fault. */
function unpack(bytes, size = 1 << 16) {
  try {
    return Buffer.concat([...decode(chunked(bytes, size))]);
  } catch (error) {
    return error.kind ?? error;
  }
}

/** A frame of `blocks` times 128 kB of one byte, with no size and no checksum. */
function runFrame(windowLog, blocks) {
  const block = (_, index) => [index === blocks - 1 ? 3 : 2, 0, 0x10, 7];
  return Buffer.from([
    0x28,
    0xb5,
    0x2f,
    0xfd,
    0,
    (windowLog - 10) << 3,
    ...Array.from({ length: blocks }, block).flat(),
  ]);
}

test.each(['dump.rdb.zst', 'no-checksum.rdb.zst', 'frames.rdb.zst', 'long-window.rdb.zst'])(
  '%s unpacks alike in chunks of any size',
  (name) => {
    for (const size of [1, 2, 7, 1000, 1 << 16]) expect(unpack(archive(name), size)).toEqual(SNAPSHOT);
  },
);

test.each(['dump.rdb.zst', 'no-checksum.rdb.zst'])('%s is noticed to be cut, wherever', (name) => {
  const whole = archive(name);
  for (let length = 0; length < whole.length; length++) expect(unpack(whole.subarray(0, length))).toBe('cut');
});

test('each fault is told from the others', () => {
  const changed = (at, mask) => Buffer.from(PACKED.map((byte, index) => (index === at ? byte ^ mask : byte)));
  expect(unpack(changed(PACKED.length - 1, 1))).toBe('checksum');
  expect(unpack(changed(4, 0x08))).toBe('invalid');
  expect(unpack(changed(4, 0x01))).toBe('dictionary');
  expect(unpack(Buffer.concat([PACKED, Buffer.from('garbage')]))).toBe('invalid');
  expect(unpack(Buffer.concat([PACKED, Buffer.from('502a4d18ffffffff00', 'hex')]))).toBe('cut');
});

test('a frame that unpacks enormously comes in small chunks, and one too wide stops at 128 MB', () => {
  const sizes = [];
  const measure = (frame) => {
    sizes.length = 0;
    for (const chunk of decode([frame])) sizes.push(chunk.length);
  };
  measure(runFrame(27, 1025));
  expect(sizes).toEqual(Array(1025).fill(1 << 17));
  expect(() => measure(runFrame(28, 1025))).toThrow(expect.objectContaining({ kind: 'window' }));
  expect(sizes.length).toBe(1024);
});

test('a program that is half way through its own use of the library is not disturbed', async () => {
  const own = await Zstd.load();
  own.resetDecompression();
  const head = own.decompressChunk(PACKED.subarray(0, 1000));
  expect(unpack(PACKED)).toEqual(SNAPSHOT);
  expect(Buffer.concat([head, own.decompressChunk(PACKED.subarray(1000))])).toEqual(SNAPSHOT);
});

test('a stream that another has overtaken fails, and gives no wrong bytes', () => {
  const first = decode([runFrame(20, 3)]);
  first.next();
  expect(unpack(PACKED)).toEqual(SNAPSHOT);
  expect(() => first.next()).toThrow('at once');
});

describeWithProgram('zstd', () => {
  const random = seeded(5);
  const noise = random.bytes(150_000);
  const content = Buffer.concat([noise, Buffer.alloc(300_000), ...Array(40).fill(SNAPSHOT), noise]);
  const pack = (flags, input = content) => execFileSync('zstd', ['-c', ...flags.split(' ')], { input });

  test.each([
    '-1',
    '-19',
    '--fast=5',
    '--long=27',
    '--long=31',
    '--no-check',
    '--target-compressed-block-size=1400',
  ])('what it packs with %s is unpacked', (flags) =>
    expect(content.equals(unpack(pack(flags), 50_000))).toBe(true),
  );

  test('a changed bit is refused exactly when it refuses it', () => {
    const packed = pack('-3', Buffer.concat([SNAPSHOT, Buffer.alloc(200_000), SNAPSHOT]));
    for (let round = 0; round < 150; round++) {
      const input = Buffer.from(packed);
      // The window's size is left alone, since limits on it differ.
      input[6 + (round < 20 ? round : random.below(input.length - 6))] ^= 1 << random.below(8);
      const { status, stdout } = spawnSync('zstd', ['-dc'], { input });
      const ours = unpack(input);
      if (status === 0) expect(stdout.equals(ours)).toBe(true);
      else expect(['invalid', 'checksum', 'cut']).toContain(ours);
    }
  });
});
