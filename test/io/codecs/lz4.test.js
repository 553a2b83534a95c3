import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ChunkCursor } from '../../../src/io/codecs/chunk-cursor.js';
import { decodeLz4Frame } from '../../../src/io/codecs/lz4.js';
import { Xxh32 } from '../../../src/io/codecs/xxh32.js';
import { fixture, scratch } from '../../support/files.js';
import { chunked, describeWithProgram } from '../../support/packing.js';
import { seeded } from '../../support/random.js';

const SNAPSHOT = readFileSync(fixture('archives/dump.rdb'));
const FRAME = readFileSync(fixture('archives/vcs-lz4.rdb')).subarray(7);

/** The unpacked bytes, or the kind of fault. */
function unpack(bytes, size = 1 << 16) {
  try {
    const chunks = decodeLz4Frame(new ChunkCursor(chunked(bytes, size)));
    return Buffer.concat(Array.from(chunks, (chunk) => Buffer.from(chunk)));
  } catch (error) {
    return error.kind ?? error;
  }
}

test('a frame unpacks alike in chunks of any size', () => {
  for (const size of [1, 3, 1000])
    expect(unpack(FRAME, size).subarray(0, -8)).toEqual(SNAPSHOT.subarray(0, -8));
});

test('a frame is noticed to be cut, wherever', () => {
  for (let length = 0; length < FRAME.length; length += length < 30 || length > FRAME.length - 30 ? 1 : 13)
    expect(unpack(FRAME.subarray(0, length))).toBe('cut');
});

test('the checksum does not depend on how its input is divided', () => {
  expect(new Xxh32().digest()).toBe(0x02cc5d05);
  const whole = new Xxh32().update(SNAPSHOT).digest();
  for (const size of [1, 5, 16, 17, 100]) {
    const hash = new Xxh32();
    for (const chunk of chunked(SNAPSHOT, size)) hash.update(chunk);
    expect(hash.digest()).toBe(whole);
  }
});

describeWithProgram('lz4', () => {
  const random = seeded(7);
  const noise = random.bytes(150_000);
  const content = Buffer.concat([
    noise,
    Buffer.alloc(300_000),
    ...Array(60).fill(SNAPSHOT),
    noise.subarray(9),
  ]);
  const pack = (flags, input) =>
    execFileSync('lz4', ['-qc', ...flags.split(' '), join(scratch({ input }), 'input')]);

  test.each([
    '-1',
    '-12',
    '-B4',
    '-B4 -BD',
    '-9 -B5 -BD -BX',
    '-B1000 -BD',
    '--content-size',
    '--no-frame-crc',
  ])('what it packs with %s is unpacked', (flags) =>
    expect(content.equals(unpack(pack(flags, content), 50_000))).toBe(true),
  );

  test('every short length is unpacked', () => {
    for (let length = 0; length < 40; length++)
      expect(unpack(pack('-BX', SNAPSHOT.subarray(0, length)))).toEqual(SNAPSHOT.subarray(0, length));
  });

  test.each(['-B4 -BD', '-B4 -BD --no-frame-crc'])(
    'with %s, a changed bit is read as it reads it',
    (flags) => {
      const packed = pack(flags, Buffer.concat([SNAPSHOT, Buffer.alloc(63_000), SNAPSHOT]));
      for (let round = 0; round < 100; round++) {
        const input = Buffer.from(packed);
        input[4 + (round < 15 ? round : random.below(input.length - 4))] ^= 1 << random.below(8);
        const { status, stdout } = spawnSync('lz4', ['-dc'], { input });
        const ours = unpack(input);
        if (status !== 0) expect(['invalid', 'checksum', 'cut']).toContain(ours);
        // The format forbids a match at distance 0, which the program lets through.
        else if (ours !== 'invalid' || flags === '-B4 -BD') expect(stdout.equals(ours)).toBe(true);
      }
    },
  );
});
