import { join } from 'node:path';
import { expect, test } from 'vitest';
// Threads run only built files.
import { bufferSource, withFile } from '../../../dist/io/source.js';
import { crc64 } from '../../../dist/rdb/checksum/crc64.js';
import { BLOCK_SIZE } from '../../../dist/rdb/check/scan-helper.js';
import { scanSnapshot } from '../../../dist/rdb/check/scan.js';
import { scratch } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import * as b from '../build.js';
import { SAMPLES } from '../samples.js';

const { bytes, key, str } = b;
const PER_BLOCK = 2000;
const filler = str(seeded(1).bytes(BLOCK_SIZE / PER_BLOCK));
const values = SAMPLES.filter(({ version }) => version === 14).map(({ record, layout }) => [
  record[0],
  record.subarray(2 + layout.length),
]);

/** Ten blocks of records, with every layout in the later ones. */
const records = times(10 * PER_BLOCK, (i) => {
  const [type, value] = values[i % values.length];
  const prefix = i % 7 === 0 ? b.expiry(i % 2 ? 1000 : 2 ** 45) : [];
  return bytes(prefix, key(0, `key:${i}`, filler), i > 3 * PER_BLOCK ? key(type, `other:${i}`, value) : []);
});
const inBlock = (block) => Math.floor(block * PER_BLOCK);

function sealed(insertions) {
  const body = bytes(
    b.header(14),
    records.map((record, i) => [insertions[i] ?? [], record]),
    0xff,
  );
  return bytes(body, b.little(8, crc64(body)));
}

function comparable({ tally, ...rest }) {
  const { layouts, largest, expired } = tally.summary();
  return { ...rest, layouts, largest, expired, databases: tally.databases };
}

/** Scans a file slowly enough for the helper to do most of the work. */
function scanWithHelper(content) {
  const path = join(scratch({ 'dump.rdb': content }), 'dump.rdb');
  for (let headStart = 500; headStart < 20_000; headStart *= 2) {
    let fetched = 0;
    const scan = withFile(path, (source) => {
      const read = (into, at, length, position) => {
        if (fetched === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, headStart);
        fetched += length;
        return source.read(into, at, length, position);
      };
      return scanSnapshot({ ...source, read }, 14);
    });
    // Alone, a scan reads a file once to decode it, once to sum it, and again if keys are repeated.
    const passes = scan.duplicateCount > 0 ? 3 : 2;
    if (fetched < (passes - 1) * content.length) return scan;
  }
  throw new Error('the helper did not take its share');
}

const innerSnapshot = str(
  bytes(times(100_000, (i) => key(0, `key:${i}`, str('looks like a record, and is not')))),
);

test.each([
  ['a sound file', {}, { checksum: 'valid', badRecordCount: 0, duplicateCount: 0 }],
  [
    'keys repeated across blocks and databases',
    {
      [inBlock(4.5)]: key(0, 'key:1', 0),
      [inBlock(5.5)]: b.select(3),
      [inBlock(6.5)]: key(0, 'key:2', 0),
      [inBlock(7.5)]: key(0, 'key:2', 0),
    },
    { duplicates: [{ db: 0 }, { db: 3 }] },
  ],
  [
    'a bad value, and then a fault',
    { [inBlock(4.5)]: key(11, 'bad', str(b.intset(2, [2, 1]))), [inBlock(8.5)]: bytes(99) },
    { badRecordCount: 1, fault: { kind: 'unknown' } },
  ],
  ['a value made of records', { [inBlock(4.5)]: key(0, 'inner', innerSnapshot) }, { duplicateCount: 0 }],
  ['a change of dialect', { [inBlock(4.5)]: b.aux('df-ver', '1') }, { fault: { kind: 'unknown' } }],
])('two threads find what one does in %s', (_name, insertions, expected) => {
  const content = sealed(insertions);
  const alone = scanSnapshot(bufferSource('test', content), 14);
  expect(alone).toMatchObject(expected);
  expect(comparable(scanWithHelper(content))).toEqual(comparable(alone));
});
