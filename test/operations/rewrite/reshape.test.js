import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { diff } from '../../../src/operations/diff/index.js';
import { rewriteOffline } from '../../../src/operations/rewrite/index.js';
import * as b from '../../rdb/build.js';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { serverOn } from '../../support/dataset.js';
import { fixture, scratch, SERVER_FIXTURES } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { describeWithServer } from '../../support/server.js';
import { exported, failureOf, fileOf, logOf } from '../export/exported.js';
import { rewritten } from './rewritten.js';

const brief = async (paths, options) =>
  (await exported(paths, options))
    .map(({ db, key, value, name }) => name ?? `${db}:${key}=${value}`)
    .sort()
    .join(' ');
const string = (name, value) => b.key(0, name, b.str(value));
const snapshotOf = (...records) => fileOf(b.snapshot(records, 10));
const library = (name, registered, reply = 1) =>
  `#!lua name=${name}\nredis.register_function('${registered}', function() return ${reply} end)`;

describe('merging', () => {
  const inputs = () => [
    snapshotOf(string('a', '1'), string('both', 'old')),
    logOf('SET both new', 'SET a 9', 'DEL a', 'SELECT 1', 'SET a 2'),
  ];

  test('refuses a key that two inputs hold, by name, and writes nothing', async () => {
    const folder = scratch();
    const paths = inputs();
    const { findings } = await failureOf(rewriteOffline(paths, { output: join(folder, 'all.rdb') }));
    expect(findings).toMatchObject([{ code: 'key-conflict', db: 0, key: 'both', file: paths[1] }]);
    expect(readdirSync(folder)).toEqual([]);
    expect(kvtool(['export', ...paths])).toMatchObject({ exit: 4, out: '' });
  });

  test.each([
    ['first', '0:a=1 0:both=old 1:a=2'],
    ['last', '0:a=1 0:both=new 1:a=2'],
  ])('keeps the %s copy', async (onConflict, left) => {
    expect(await brief(inputs(), { onConflict })).toBe(left);
    for (const name of ['all.rdb', 'all.aof']) {
      const { output, result, report } = await rewritten(inputs(), name, { onConflict });
      expect(await brief(output)).toBe(left);
      expect([result.conflicts, codesOf(report)]).toEqual([1, ['data-left-out']]);
      expect((await diff(inputs(), output, { onConflict })).status).toBe('identical');
    }
  });

  test('a key that has expired, or that a filter leaves out, is no conflict', async () => {
    const paths = [logOf('SET k dead PXAT 1000', 'SET tmp 1'), logOf('SET k live', 'SET tmp 2')];
    expect(await brief((await rewritten(paths, 'all.rdb', { excludeKeys: ['tmp'] })).output)).toBe(
      '0:k=live',
    );
  });

  test('keeps one of equal libraries, and refuses those that clash', async () => {
    const holding = (...args) => snapshotOf(b.library(library(...args)));
    expect(await brief([holding('lib', 'f'), holding('lib', 'f'), holding('more', 'g')])).toBe('lib more');
    for (const other of [
      ['lib', 'f', 2],
      ['rival', 'F'],
    ]) {
      const paths = [holding('lib', 'f'), holding(...other)];
      expect((await failureOf(rewritten(paths, 'all.rdb'))).code).toBe('key-conflict');
      expect((await exported(paths, { onConflict: 'last' })).map(({ code }) => code)).toEqual([
        library(...other),
      ]);
    }
  });

  test.each([
    ["redis.register_function{function_name='f', callback=g}", 4],
    ['server.register_function("F", g)', 4],
    ["-- redis.register_function('f', g)\nredis.register_function('h', g)", 0],
    ["redis.register_function('f' .. '2', g)", 0],
  ])('a second library with %j is exit %i', (code, exit) => {
    const libraries = [library('lib', 'f'), `#!lua name=other\nlocal function g() end\n${code}`];
    expect(kvtool(['export', ...libraries.map((each) => snapshotOf(b.library(each)))]).exit).toBe(exit);
  });

  test('refuses the parts of one log, which would bring deleted keys back', async () => {
    const folder = scratch({ 'x.aof.1.base.aof': aof('SET a 1'), 'x.aof.1.incr.aof': aof('DEL a') });
    const parts = readdirSync(folder).map((name) => join(folder, name));
    expect((await failureOf(rewritten(parts, 'all.rdb'))).message).toContain('belong to one log');
  });

  test('is as old as its oldest input', async () => {
    const paths = [2000, 1000].map((time) =>
      snapshotOf(b.aux('ctime', String(time)), string(`k${time}`, '')),
    );
    const { output } = await rewritten(paths, 'all.rdb');
    expect(kvtoolJson(['verify', output]).result.backups[0].time).toBe(1000);
  });
});

describe('mapping databases', () => {
  const input = () =>
    snapshotOf(b.select(3), string('k', '3'), string('x', '3'), b.select(0), string('k', '0'));

  test.each([
    [{ mapDbs: '0=3,3=0' }, '0:k=3 0:x=3 3:k=0'],
    [{ mapDbs: { 3: 0 }, dbs: [3] }, '0:k=3 0:x=3'],
    [{ mapDbs: ['3=0'], onConflict: 'first' }, '0:k=0 0:x=3'],
    [{ mapDbs: ['3=0'], onConflict: 'last' }, '0:k=3 0:x=3'],
  ])('%j', async (options, left) => {
    expect(await brief((await rewritten(input(), 'new.rdb', options)).output)).toBe(left);
  });

  test('reads a pipe more than once', () => {
    const piped = { input: gzipSync(readFileSync(input())) };
    const { out } = kvtool(['export', '-', '--map-db', '3=0', '--on-conflict', 'last', '--key', 'k'], piped);
    expect(JSON.parse(out)).toMatchObject({ db: 0, key: 'k', value: '3' });
  });

  test('follows a key that the log moved', async () => {
    const log = fileOf(b.bytes(readFileSync(input()), aof('SWAPDB 3 5')));
    expect(await brief(log, { mapDbs: '5=1' })).toBe('0:k=0 1:k=3 1:x=3');
  });

  test.each(['export', 'diff'])('%s refuses a clash', (command) => {
    const paths = command === 'diff' ? [input(), input()] : [input()];
    expect(kvtool([command, ...paths, '--map-db', '3=0']).exit).toBe(4);
  });

  test('diff writes no patch for keys that are not where it would look', async () => {
    const patch = join(scratch(), 'patch');
    expect((await failureOf(diff(input(), logOf(), { mapDbs: '3=1', patch }))).code).toBe('usage');
    expect(existsSync(patch)).toBe(false);
  });
});

describe('splitting', () => {
  // CLUSTER KEYSLOT gives 3300 for b, 7365 for c and 15495 for a.
  const input = () => logOf('MSET a 1 b 2 c 3 x{b} 4');

  test('takes slots, and deals them out', async () => {
    expect(await brief(input(), { slots: '3300,15000-16383' })).toBe('0:a=1 0:b=2 0:x{b}=4');
    const { shards } = (await rewritten(input(), 'shards', { split: 3 })).result;
    expect(shards.map(({ path }) => basename(path))).toEqual(readdirSync(dirname(shards[0].path)));
    expect(await Promise.all(shards.map(({ path }) => brief(path)))).toEqual([
      '0:b=2 0:x{b}=4',
      '0:c=3',
      '0:a=1',
    ]);
  });

  test.each(SERVER_FIXTURES)('loses nothing of %s', async (name) => {
    const path = fixture('servers', name);
    const options = { keepExpired: true, dbs: [0], types: 'string,list,set,zset,hash,stream,array,function' };
    const { shards } = (await rewritten(path, 'shards', { ...options, split: 4 })).result;
    const { status, result } = await diff(
      path,
      shards.map((shard) => shard.path),
      options,
    );
    expect([status, result.counts.same > 0]).toEqual(['identical', true]);
  });

  test('refuses other databases, unless the cluster can have them', async () => {
    const log = logOf('SET a 1', 'SELECT 5', 'SET b 2');
    const [refusal] = (await failureOf(rewritten(log, 'shards', { split: 2 }))).findings;
    expect(refusal).toMatchObject({
      code: 'target-would-lose',
      advice: expect.stringContaining('--map-db 5=0'),
    });
    const { report } = await rewritten(log, 'shards', { split: 2, target: 'valkey-9.0' });
    expect(report.findings[0].message).toContain('cluster-databases 6');
    expect(codesOf((await rewritten(log, 'one.aof', { slots: '0-16383' })).report)).toEqual([
      'needs-databases',
    ]);
  });

  test('refuses a key whose slot no node has', async () => {
    const split = fileOf(`${'a'.repeat(40)} 10.0.0.1:6379@16379 master - 0 0 1 connected 0-9999\n`);
    expect((await failureOf(rewritten(input(), 'shards', { split }))).findings[1].key).toBe('a');
    const { report, result } = await rewritten(input(), 'shards', { split, allowLoss: true });
    expect(codesOf(report)).toEqual(['data-left-out', 'cluster-unsettled']);
    expect(basename(result.shards[0].path)).toBe('shard-1-node-10.0.0.1-6379.rdb');
  });

  test('gives every shard the libraries, also when one database is chosen', async () => {
    const log = logOf(['FUNCTION', 'LOAD', library('lib', 'f')], 'SET a 1');
    const { shards } = (await rewritten(log, 'shards', { split: 2, dbs: [0] })).result;
    expect(await Promise.all(shards.map(({ path }) => brief(path)))).toEqual(['lib', '0:a=1 lib']);
  });

  test('a folder of shards is never taken for one of them', async () => {
    const { output } = await rewritten(input(), 'shards', { split: 2 });
    expect((await failureOf(rewritten(output, 'all.rdb'))).code).toBe('input-ambiguous');
  });

  test('replaces only a folder of shards', async () => {
    const { output } = await rewritten(input(), 'shards', { split: 3 });
    await rewriteOffline(input(), { output, split: 2, force: true });
    expect(readdirSync(output)).toHaveLength(2);
    writeFileSync(join(output, 'appendonly.aof'), '');
    expect((await failureOf(rewriteOffline(input(), { output, split: 2, force: true }))).code).toBe(
      'output-exists',
    );
  });
});

test.each([
  ['--split', '0'],
  ['--split', '2.5'],
  ['--split', '1001'],
  ['--split', 'missing.conf'],
  ['--split', '.'],
  ['--slots', '16384'],
  ['--slots', '9-1'],
  ['--slots', ''],
  ['--map-db', '3'],
  ['--map-db', '3=0,3=1'],
  ['--on-conflict', 'newest'],
])('%s %j is exit 2', async (flag, value) => {
  expect(
    kvtool(['rewrite-offline', logOf(), '--output', 'new.rdb', flag, value], { cwd: scratch() }).exit,
  ).toBe(2);
});

describeWithServer('eviction data', () => {
  const [IDLE, FREQUENCY] = [248, 249];
  test.each([
    ['allkeys-lru', b.bytes(IDLE, b.len(90000)), 'IDLETIME', 90000],
    ['allkeys-lfu', b.bytes(FREQUENCY, 200), 'FREQ', 200],
  ])('stays with the untouched keys under %s', async (policy, prefix, question, answer) => {
    const base = b.snapshot(
      ['untouched', 'touched'].map((name) => b.bytes(prefix, string(name, 'v'))),
      9,
    );
    const log = fileOf(b.bytes(base, aof(...Array(50).fill('APPEND touched v'))));
    const { output } = await rewritten(log, 'new.rdb');
    const server = await serverOn(output, { 'maxmemory-policy': policy });
    expect(Math.abs((await server.call('OBJECT', question, 'untouched')) - answer)).toBeLessThan(30);
    expect(await server.call('OBJECT', question, 'touched')).toBeLessThan(30);
    expect(
      readFileSync((await rewritten(log, 'old.rdb', { target: 'redis-4.0' })).output).includes(prefix),
    ).toBe(false);
  });
});
