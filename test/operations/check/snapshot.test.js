import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bufferSource } from '../../../src/io/source.js';
import { checkAof, checkRdb } from '../../../src/operations/check/index.js';
import { diagnoseSnapshotBytes } from '../../../src/diagnosis/snapshot.js';
import { crc64 } from '../../../src/rdb/checksum/crc64.js';
import { keysOf } from './salvage/score.js';
import { codesOf } from '../../support/cli.js';
import { expectedDataset } from '../../support/dataset.js';
import { fixture, SERVER_FIXTURES } from '../../support/files.js';
import { seeded } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { FIX, onLog, onSnapshot, SALVAGE } from './run.js';

const SNAPSHOT = readFileSync(fixture('small', 'tiny.rdb'));
const string = (key, value) =>
  `\0${String.fromCharCode(key.length)}${key}${String.fromCharCode(value.length)}${value}`;

function sealed(text) {
  const body = Buffer.from(`${text}\xff`, 'latin1');
  const checksum = Buffer.alloc(8);
  checksum.writeBigUInt64LE(crc64(body));
  return Buffer.concat([body, checksum]);
}

function flipped(bytes, ...offsets) {
  const copy = Buffer.from(bytes);
  for (const offset of offsets) copy[offset] ^= 1 + seeded(offset).below(255);
  return copy;
}

test.each(SERVER_FIXTURES)('what %s wrote is healthy', async (name) => {
  const folder = fixture('servers', name);
  const { status, result } = await checkRdb(folder);
  expect([status, result.keys]).toEqual([
    'healthy',
    expectedDataset(name).filter(({ type }) => type !== 'function').length,
  ]);
  expect(result.content.loadsOn).toContain(/^\w+-\d+\.\d+/.exec(name)[0]);
  expect((await checkAof(folder)).status).toBe('healthy');
});

describe('one damaged byte', () => {
  test.each([
    ['a snapshot', Buffer.alloc(0)],
    ['the snapshot in front of a log', aof('SELECT 0', 'SET a 1')],
  ])('is located wherever it is in %s', (_, log) => {
    for (let offset = 0; offset < SNAPSHOT.length; offset++) {
      const { repair } = diagnoseSnapshotBytes(
        bufferSource('file', aof(flipped(SNAPSHOT, offset), log)),
        log.length > 0,
      );
      expect([repair?.offset, repair?.original]).toEqual([offset, SNAPSHOT[offset]]);
    }
  });

  test.each([0, 7, 200, SNAPSHOT.length - 9, SNAPSHOT.length - 1])(
    'at offset %i is put back unasked',
    async (offset) => {
      expect((await onSnapshot(flipped(SNAPSHOT, offset))).findings).toMatchObject([
        { code: 'rdb-checksum', offset },
      ]);
      expect((await onSnapshot(flipped(SNAPSHOT, offset), { fix: true })).after).toEqual(SNAPSHOT);
      const torn = aof(flipped(SNAPSHOT, offset), 'SET a 1', Buffer.from('*3\r\n'));
      expect((await onLog(torn, { fix: true })).after).toEqual(aof(SNAPSHOT, 'SET a 1'));
    },
  );

  test('two are not guessed at', async () => {
    const damaged = flipped(SNAPSHOT, 200, 300);
    expect(await onSnapshot(damaged, FIX)).toMatchObject({
      exitCode: 1,
      after: damaged,
      next: [expect.stringContaining('--salvage')],
    });
  });
});

test('a snapshot cut at any offset is truncated, and salvage keeps exactly the whole keys', () => {
  const keys = keysOf(SNAPSHOT);
  for (let size = 9; size < SNAPSHOT.length; size++) {
    const { state, salvage } = diagnoseSnapshotBytes(bufferSource('file', SNAPSHOT.subarray(0, size)), false);
    expect([size, state, salvage.keys]).toEqual([
      size,
      'damaged',
      keys.filter(({ end }) => end <= size).length,
    ]);
  }
});

test('a cut snapshot is reported as truncated, and one with a bad record is not', async () => {
  const records = ['a', 'b', 'c'].map((key) => string(key, 'value'));
  const whole = sealed(`REDIS0009\xfe\0${records.join('')}`);
  for (let size = 1; size < whole.length; size++) {
    const { findings } = await onSnapshot(whole.subarray(0, size));
    expect([size, findings.map(({ code }) => code)]).toEqual([size, ['rdb-truncated']]);
  }
  const { findings } = await onSnapshot(
    Buffer.from(`REDIS0009\xfe\0${records[0]}\0\x01b\x85value`, 'latin1'),
  );
  expect(findings.map(({ code }) => code)).toEqual(['rdb-bad-value']);
});

test('every bad value under a good checksum is named, and only those are dropped', async () => {
  const badSet = (key) => `\x02\x02${key}\x02\x01a\x01a`;
  const damaged = sealed(`REDIS0009\xfe\x00${badSet('s1')}${string('good', 'v')}${badSet('s2')}`);
  expect((await onSnapshot(damaged)).findings).toMatchObject([
    { code: 'rdb-bad-value', key: 's1', db: 0 },
    { code: 'rdb-bad-value', key: 's2' },
  ]);
  expect(await onSnapshot(damaged, SALVAGE)).toMatchObject({
    findings: [
      { code: 'salvage-partial-key', key: 's1' },
      { code: 'salvage-partial-key', key: 's2' },
    ],
    after: sealed(`REDIS0009\xfe\x00${string('good', 'v')}`),
  });
});

test('a duplicate key has both offsets; the same name in another database is none', async () => {
  const sound = `REDIS0009\xfe\x00${string('k', '1')}`;
  const otherDb = `\xfe\x01${string('k', '3')}`;
  const damaged = sealed(`${sound}${string('k', '2')}${otherDb}`);
  expect((await onSnapshot(damaged)).findings).toMatchObject([
    { code: 'rdb-duplicate-key', key: 'k', firstOffset: 11, offset: 16 },
  ]);
  expect((await onSnapshot(damaged, SALVAGE)).after).toEqual(sealed(sound + otherDb));
});

test('an unknown type under a good checksum is too new, not damaged; under a bad one it is damage', async () => {
  const newer = sealed(`REDIS0019\xfe\x00${string('k', '1')}\x31\x01x\x05hello`);
  expect(await onSnapshot(newer, SALVAGE)).toMatchObject({
    exitCode: 3,
    status: 'unsupported',
    after: newer,
  });
  expect(await onSnapshot(newer.subarray(0, -12), SALVAGE)).toMatchObject({
    exitCode: 1,
    after: newer.subarray(0, -12),
  });
});

test('without a checksum, a stray end mark before a zeroed block does not hide the keys after it', async () => {
  const keys = (prefix) => Array.from({ length: 9 }, (_, i) => string(`${prefix}:${i}`, 'value')).join('');
  const bytes = Buffer.from(
    `REDIS0009\xfe\x00${keys('user')}\xff${'\0'.repeat(99)}${keys('user:b')}\xff${'\0'.repeat(8)}`,
    'latin1',
  );
  expect(await onSnapshot(bytes)).toMatchObject({ exitCode: 1, result: { keys: 18 } });
});

test.each([
  ['no checksum', aof(SNAPSHOT.subarray(0, -8), Buffer.alloc(8)), 'rdb-no-checksum'],
  ['a replication mark', aof(SNAPSHOT, Buffer.from('0123456789'.repeat(4))), 'rdb-trailing-bytes'],
  ['a newer version that reads whole', sealed(`REDIS0019\xfe\x00${string('k', '1')}`), 'rdb-newer-version'],
])('%s is a warning', async (_, bytes, code) => {
  const report = await onSnapshot(bytes, SALVAGE);
  expect([report.exitCode, codesOf(report), report.after]).toEqual([0, [code], bytes]);
});

test.each([
  ['', 'rdb-truncated', /failed/],
  ['<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>', 'format-unknown', /storage service/],
  ['NOAUTH Authentication required.\n', 'format-unknown', /redis-cli/],
  ['\0'.repeat(9000), 'format-unknown', /power cut/],
])('a failed backup is named for what it is (%#)', async (text, code, cause) => {
  const { findings, after } = await onSnapshot(text, SALVAGE);
  expect([findings, after]).toMatchObject([
    [{ code, cause: expect.stringMatching(cause) }, { code: 'no-repair' }],
    Buffer.from(text),
  ]);
});

test.each([
  ['redis-7.4', 'valkey-9.1'],
  ['valkey-9.1', 'redis-8.8'],
  ['redis-7.0', 'redis-6.2'],
])('what %s wrote does not load on %s, and the next step converts it', async (writer, target) => {
  const report = await checkRdb(
    fixture(
      'servers',
      SERVER_FIXTURES.find((name) => name.startsWith(writer)),
    ),
    { target },
  );
  expect(report).toMatchObject({
    status: 'unfit',
    exitCode: 1,
    next: [expect.stringContaining(`rewrite-offline`)],
  });
});

test('a log given to check-rdb is the wrong kind, not damage', async () => {
  await expect(onSnapshot(aof('SET a 1'))).rejects.toMatchObject({ code: 'input-wrong-kind' });
});
