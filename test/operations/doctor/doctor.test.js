import { chmodSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { checkAof, doctor } from '../../../src/index.js';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { fixture, scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';

const SNAPSHOT = readFileSync(fixture('small', 'tiny.rdb'));
const KEYS = 12;
const LOG = aof('SELECT 0', 'SET a 1', 'SET b 1', 'PEXPIREAT b 4102444800000');
const ON = { set: 'appendonly yes' };

function withConfig(text, files = {}) {
  const folder = scratch({ ...files, 'redis.conf': text });
  return [folder, { config: join(folder, 'redis.conf') }];
}

test('a refused line about the files is the only finding, since what it meant is not known', async () => {
  const [folder, options] = withConfig('appendonly yes # on\n', { 'appendonly.aof': LOG });
  const report = await doctor(folder, options);
  expect(codesOf(report)).toEqual(['start-refused']);
  expect(report.next).toEqual([expect.stringMatching(/^kvtool doctor /)]);
});

test('every folder that the server cannot save in is named in one run', async () => {
  const folder = scratch({
    'appendonlydir/appendonly.aof.manifest': 'file appendonly.aof.1.incr.aof seq 1 type i\n',
    'appendonlydir/appendonly.aof.1.incr.aof': LOG,
  });
  for (const path of [folder, join(folder, 'appendonlydir')]) chmodSync(path, 0o755);
  const { findings } = await doctor(folder, { ...ON, user: '54321' });
  expect(findings.filter(({ code }) => code === 'cannot-save').map(({ file }) => file)).toEqual([
    folder,
    join(folder, 'appendonlydir'),
  ]);
});

describe('with no configuration', () => {
  test('it states its assumptions, and gives both outcomes', async () => {
    const { exitCode, result } = await doctor(scratch({ 'dump.rdb': SNAPSHOT }));
    expect([exitCode, result]).toMatchObject([
      0,
      {
        starts: true,
        loads: 'rdb',
        keys: KEYS,
        serverFrom: 'writer',
        alternative: { appendonly: true, starts: true, loads: 'nothing', keys: 0 },
      },
    ]);
    expect(result.assumptions.join()).toMatch(/--target.*--config.*appendonly no.*--user/);
  });

  test('a directive that is set decides', async () => {
    const { exitCode, result } = await doctor(scratch({ 'dump.rdb': SNAPSHOT }), ON);
    expect([exitCode, result.loads, result.alternative]).toEqual([1, 'nothing', null]);
  });

  test("the server is the newest writer, and the log's folder stands for the data folder", async () => {
    const { result } = await doctor(fixture('servers', 'valkey-9.1-hybrid', 'appendonlydir'));
    expect(result).toMatchObject({ server: 'valkey-9.1', loads: 'aof', starts: true });
  });

  test('a base names the writer even if the manifest is lost', async () => {
    const { result } = await doctor(scratch({ 'appendonlydir/appendonly.aof.1.base.rdb': SNAPSHOT }));
    expect(result).toMatchObject({ server: 'redis-7.0', serverFrom: 'writer' });
  });

  test('a folder that is not there is no verdict, unless the configuration names it', async () => {
    const [folder, options] = withConfig('dir /nonexistent/data');
    await expect(doctor(join(folder, 'typo'))).rejects.toMatchObject({ code: 'input-missing' });
    expect((await doctor(undefined, options)).result.starts).toBe(false);
  });
});

describe('the count', () => {
  test('goes by the given time', async () => {
    const folder = scratch({ 'appendonly.aof': LOG });
    expect((await doctor(folder)).result.keys).toBe(2);
    expect((await doctor(folder, { now: '2101-01-01' })).result.keys).toBe(1);
  });

  test('may be skipped, or fail, and the rest still holds', async () => {
    const skipped = kvtoolJson(['doctor', scratch({ 'appendonly.aof': LOG }), '--no-count']);
    const failed = await doctor(scratch({ 'appendonly.aof': aof(['EVAL', 'return 1', 0]) }));
    for (const { exitCode, result } of [skipped, failed])
      expect([exitCode, result.starts, result.keys]).toEqual([0, true, null]);
    expect(codesOf(failed)).toContain('keys-not-counted');
  });
});

test('every dataset in the folder is listed', async () => {
  const manifest =
    'file appendonly.aof.1.base.rdb seq 1 type h\nfile appendonly.aof.2.base.rdb seq 2 type b\nfile appendonly.aof.2.incr.aof seq 2 type i\n';
  const folder = scratch({
    'dump.rdb': SNAPSHOT,
    'temp-77.rdb': SNAPSHOT.subarray(0, -15),
    'backups/monday.rdb.gz': gzipSync(SNAPSHOT),
    'notes.txt': 'hello',
    'appendonlydir/appendonly.aof.manifest': manifest,
    'appendonlydir/appendonly.aof.1.base.rdb': SNAPSHOT,
    'appendonlydir/appendonly.aof.1.incr.aof': aof('FLUSHALL'),
    'appendonlydir/appendonly.aof.2.base.rdb': SNAPSHOT,
    'appendonlydir/appendonly.aof.2.incr.aof': aof(LOG, Buffer.from('*3\r\n')),
  });
  expect((await checkAof(folder, { fix: true })).status).toBe('repaired');
  const report = await doctor(folder, ON);
  const rows = report.result.datasets.map(({ role, health, keys, flushes }) => [role, health, keys, flushes]);
  expect(rows.sort()).toEqual([
    ['backup', 'torn', KEYS + 2, 0],
    ['copy', 'healthy', KEYS, 0],
    ['history', 'healthy', KEYS, 0],
    ['log', 'healthy', KEYS + 2, 0],
    ['orphan', 'healthy', null, 1],
    ['snapshot', 'healthy', KEYS, 0],
    ['temporary', 'damaged', KEYS - 1, 0],
  ]);
  expect([report.exitCode, codesOf(report)]).toEqual([0, expect.arrayContaining(['start-changes-files'])]);
});

test('a newer copy, a replica and a flush are warnings, unless asked to fail', async () => {
  const folder = scratch({ 'appendonly.aof': aof(LOG, 'FLUSHDB', 'SET c 1'), 'copy.aof': LOG });
  utimesSync(join(folder, 'appendonly.aof'), 1e9, 1e9);
  const options = { set: ['appendonly yes', 'replicaof primary.example 6379'], target: 'redis-6.2' };
  const report = await doctor(folder, options);
  expect([report.exitCode, codesOf(report).sort()]).toEqual([
    0,
    ['aof-flush', 'input-passed-over', 'replica-discards-data'],
  ]);
  expect((await doctor(folder, { ...options, failOn: 'aof-flush' })).exitCode).toBe(1);
});

test.each([
  ['', 'redis-7.2', { by: 'rdb', secondsAtRisk: 3600 }],
  ['save 900 1\nsave 60 1000', 'redis-7.2', { by: 'rdb', secondsAtRisk: 900 }],
  ['save 60 1000', 'redis-7.2', { by: 'rdb', secondsAtRisk: null }],
  ['save ""', 'redis-7.2', { by: 'nothing' }],
  ['save 900 1 60 1000', 'redis-6.2', { by: 'nothing' }],
  ['appendonly yes', 'redis-7.2', { by: 'aof', secondsAtRisk: 2 }],
  ['appendonly yes\nappendfsync always', 'redis-7.2', { by: 'aof', secondsAtRisk: 0 }],
  ['appendonly yes\nappendfsync always\nno-appendfsync-on-rewrite yes', 'redis-7.2', { secondsAtRisk: 30 }],
])('what a crash loses with %j on %s', async (text, target, expected) => {
  const [folder, options] = withConfig(text);
  expect((await doctor(folder, { ...options, target })).result.durability).toMatchObject(expected);
});

test("another machine's configuration is not held to this one's files", async () => {
  const text = 'dir /data\nlogfile /nonexistent/redis.log\nloadmodule /nonexistent/rejson.so\n';
  expect((await doctor(...withConfig(text))).exitCode).toBe(0);
  const { exitCode, result } = await doctor(...withConfig(`${text}include /nonexistent/more.conf`));
  expect([exitCode, result.starts]).toEqual([3, null]);
});

test('no password or ACL line is printed, even from a line that is refused', () => {
  const lines = [
    'requirepass s3cret',
    'masterauth "s3cret',
    'user admin on >s3cret ~* +@all',
    's3cret',
    'rename-command FLUSHALL s3cret',
    'rename-command nosuch s3cret',
    'appendonly yes s3cret',
  ];
  const [folder, { config }] = withConfig(lines.join('\n'), { 'appendonly.aof': aof('FLUSHALL') });
  for (const format of [[], ['--json']]) {
    const set = [
      '--set',
      'requirepass s3cret',
      '--set',
      'appendonly yes',
      '--set',
      'loadmodule m.so pass s3cret',
    ];
    const { exit, out, err } = kvtool(['doctor', folder, '--config', config, ...set, ...format]);
    expect(exit).toBe(1);
    expect(out + err).not.toMatch(/s3cret|@all/i);
  }
});
