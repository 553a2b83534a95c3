import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { analyze, exportDataset } from '../../../dist/index.js';
import { aux, bytes, counted, key, len, moduleId, select, str } from '../../rdb/build.js';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { fixture, scratch, SERVER_FIXTURES } from '../../support/files.js';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { describeWithServer, startServer } from '../../support/server.js';
import { expiresIn, frequency, idle, SAVED_AT, snapshotOf, string } from './snapshots.js';

const DAY = 86_400;
const resultOf = async (...args) => (await analyze(...args)).result;
const notesOf = ({ sections }) => sections.at(-1).lines.join('\n');
const names = (keys) => keys.map((each) => each.key);
const set = (name, members) => key(2, name, counted(times(members, (i) => str(`m${i}`))));

test.each(SERVER_FIXTURES)('%s: every breakdown adds up to the keys that export has', async (name) => {
  const path = fixture('servers', name);
  const { keys, keyMemory, databases, types, encodings, prefixes, expiry } = await resultOf(path);
  expect(keys).toBe((await exportDataset(path, { format: 'csv', write() {} })).result.keys);
  for (const rows of [
    databases,
    types,
    encodings,
    prefixes,
    [expiry.never, expiry.expired, ...expiry.histogram],
  ]) {
    const sum = (figure) => rows.reduce((total, row) => total + row[figure], 0);
    expect([sum('keys'), sum('memory')]).toEqual([keys, keyMemory]);
  }
});

test('the largest keys, by memory and by elements', async () => {
  const strings = times(50, (i) => string(`s:${i}`, 100 + ((i * 37) % 50) * 500));
  const path = snapshotOf(strings, set('few', 3), set('many', 90), select(2), set('some', 20));
  const { largestByMemory, largestByElements, databases } = await resultOf(path, { top: 2 });
  expect(largestByMemory.map(({ memory }) => memory)).toEqual([28_720, 24_624]);
  expect(largestByMemory[0].key).toBe('s:27');
  expect(largestByElements).toMatchObject([
    { db: 0, key: 'many', type: 'set', encoding: 'listpack', elements: 90 },
    { db: 2, key: 'some', elements: 20 },
  ]);
  expect(databases.map(({ db, keys }) => [db, keys])).toEqual([
    [0, 52],
    [2, 1],
  ]);
});

test('idle times give the memory that has been idle for a day, a week and a month', async () => {
  const ages = [5, DAY - 1, DAY, 8 * DAY, 31 * DAY, 0];
  const { access } = await resultOf(
    snapshotOf(
      ages.map((age, i) => [idle(age), string(`k${i}`)]),
      string('kk'),
    ),
    { top: 2 },
  );
  expect(names(access.hottest)).toEqual(['k5', 'k0']);
  expect(access).toMatchObject({
    idle: { day: { keys: 3, memory: 192 }, week: { keys: 2 }, month: { keys: 1 } },
    frequencies: null,
    unrecorded: { keys: 1, memory: 64 },
  });
});

test('frequencies give the hottest keys', async () => {
  const { access } = await resultOf(
    snapshotOf([0, 255, 5, 40].map((count) => [frequency(count), string(`k${count}`)])),
  );
  expect(names(access.hottest)).toEqual(['k255', 'k40', 'k5', 'k0']);
  expect(access.frequencies.filter(({ keys }) => keys > 0).map(({ from }) => from)).toEqual([0, 1, 20, 100]);
  expect(access.idle).toBeNull();
});

test('with neither, it names the setting that records them', async () => {
  const report = await analyze(snapshotOf(string('k')));
  expect(report.result.access).toBeNull();
  expect(notesOf(report)).toContain('maxmemory-policy allkeys-lru');
});

test('expiry counts from the save, and keys that have expired since are counted unless they are dropped', async () => {
  const path = snapshotOf(
    expiresIn(30),
    string('soon'),
    expiresIn(2 * DAY),
    string('later'),
    string('lasting'),
  );
  const report = await analyze(path);
  expect(report.result).toMatchObject({
    keys: 3,
    expiredByNow: { keys: 2 },
    expiry: { from: 1000 * SAVED_AT, expired: { keys: 0 } },
  });
  expect(notesOf(report)).toContain('--drop-expired');
  expect(await resultOf(path, { now: SAVED_AT + 60 })).toMatchObject({
    keys: 3,
    expiry: { expired: { keys: 1 } },
  });
  expect(await resultOf(path, { now: SAVED_AT + 60, dropExpired: true })).toMatchObject({
    keys: 2,
    expiredKeys: 1,
  });
});

test('it says which model stands in for a release, and when the writer is unknown', async () => {
  const standIn = await analyze(snapshotOf(string('k')), { target: 'valkey-8.0' });
  expect(standIn.result.server).toMatchObject({
    release: 'valkey-8.0',
    chosenBy: 'target',
    model: 'redis-7.2',
  });
  expect(notesOf(standIn)).toContain('The model of redis-7.2 stands in for valkey-8.0');
  const unknown = await analyze(join(scratch({ 'a.aof': aof('SET k v') }), 'a.aof'));
  expect(unknown.result.server.chosenBy).toBe('default');
  expect(notesOf(unknown)).toContain('--target');
});

test('module values are counted as stored, from a snapshot or from commands', async () => {
  const value = bytes(moduleId('ReJSON-RL', 3), len(5), str(`"${'x'.repeat(1000)}"`), len(0));
  const report = await analyze(snapshotOf(key(7, 'doc', value)));
  expect(report.result.modules).toEqual({ keys: 1, memory: value.length });
  expect(notesOf(report)).toContain('Module values are counted as stored');
  const logged = await resultOf(join(scratch({ 'a.aof': aof('JSON.SET doc $ [1,2,3]') }), 'a.aof'));
  expect(logged).toMatchObject({ types: [{ type: 'module', keys: 1 }], modules: { keys: 1, memory: 8 } });
});

test('it warns of keys that the target cannot hold', async () => {
  const log = join(
    scratch({ 'a.aof': aof('HSET h f v', 'HPEXPIREAT h 4102444800000 FIELDS 1 f', 'SET k v') }),
    'a.aof',
  );
  const report = await analyze(log, { target: 'redis-7.2' });
  expect([report.exitCode, report.result.unsupportedKeys]).toEqual([0, 1]);
  expect(codesOf(report)).toContain('target-lacks-feature');
  expect((await resultOf(log, { target: 'valkey-9.0' })).unsupportedKeys).toBe(0);
});

test('several inputs are one dataset, with filters, and a conflict is refused', async () => {
  const [a, b] = [
    snapshotOf(string('a:1'), string('both')),
    snapshotOf(select(3), string('b:1'), string('both')),
  ];
  expect(await resultOf([a, b], { keys: ['*:1'], mapDbs: ['3=1'] })).toMatchObject({
    databases: [{ db: 0 }, { db: 1 }],
    keys: 2,
    filteredKeys: 2,
  });
  await expect(analyze([a, b], { mapDbs: ['3=0'] })).rejects.toMatchObject({ code: 'key-conflict' });
  expect((await resultOf([a, b], { mapDbs: ['3=0'], onConflict: 'last' })).keys).toBe(3);
});

test.each([
  ['Redis', bytes(244, len(1), len(1), len(0))],
  ['Valkey', aux('slot-info', '1,1,0')],
])("a cluster node of %s is known by its slots' sizes", async (_, slotInfo) => {
  expect(await resultOf(snapshotOf(select(0), slotInfo, string('k')))).toMatchObject({
    server: { clusterMode: true },
    cluster: { usedSlots: 1 },
  });
  expect((await resultOf(snapshotOf(select(0), string('k')))).cluster).toBeNull();
});

test('the CSV has a row for each key, in which keys stay text', async () => {
  const path = snapshotOf(
    idle(7),
    expiresIn(60),
    string('=cmd()'),
    frequency(9),
    set('a,"b"\n', 2),
    string(Buffer.of(255, 27)),
  );
  const csv = join(dirname(path), 'keys.csv');
  await analyze(path, { csv });
  expect(readFileSync(csv, 'utf8').split(/\n(?=0,|$)/)).toEqual([
    'db,key,type,encoding,memory,elements,expires_at,idle_seconds,frequency,key_encoding',
    "0,'=cmd(),string,embstr,64,1,2023-11-14T22:14:20Z,7,,text",
    '0,"a,""b""\n",set,listpack,64,2,,,9,text',
    '0,\\xff\\x1b,string,embstr,64,1,,,,escaped',
    '',
  ]);
});

test('the terminal gets short tables with bars, from a pipe too, and no control character', () => {
  const path = snapshotOf(
    times(300, (i) => [expiresIn(100), string(`user:${i}:cart`)]),
    string('\x1b[2J', 9000),
  );
  const { exit, out } = kvtool(['analyze', '-', '--top', '3'], { input: gzipSync(readFileSync(path)) });
  expect(exit).toBe(0);
  expect(out).toMatch(/user:\*:cart +300 +[\d.]+ KB +0% +\d+% █+/);
  expect(out).toMatch(/2023-11-14T22:15:00Z, 1 second +300 /);
  expect(out).not.toContain('\x1b');
  expect(out.split('\n').filter((line) => line.length > 80)).toEqual([]);
});

test('--config gives the thresholds, the folder and the limit', () => {
  const folder = dirname(snapshotOf(set('s', 20)));
  writeFileSync(join(folder, 'redis.conf'), `dir ${folder}\nset-max-listpack-entries 10\nmaxmemory 1mb\n`);
  const { result, verdict } = kvtoolJson(['analyze', '--config', join(folder, 'redis.conf')]);
  expect(result).toMatchObject({ encodings: [{ encoding: 'hashtable' }], maxmemory: 2 ** 20 });
  expect(verdict).toContain('of its maxmemory');
});

test('an empty dataset takes nothing', () => {
  const path = snapshotOf();
  const { result } = kvtoolJson(['analyze', path, '--cluster', '--html', `${path}.html`]);
  expect(result).toMatchObject({ keys: 0, memory: 0, prefixes: [] });
  expect(readFileSync(`${path}.html`, 'utf8')).not.toContain('NaN');
});

test('damaged input gives no figures and no files', () => {
  const path = snapshotOf(times(3000, (i) => string(`k${i}`)));
  writeFileSync(path, readFileSync(path).subarray(0, -20));
  const report = kvtoolJson(['analyze', path, '--csv', `${path}.csv`, '--html', `${path}.html`]);
  expect([report.exitCode, codesOf(report), report.result]).toEqual([2, ['input-damaged'], {}]);
  expect(readdirSync(dirname(path))).toEqual(['dump.rdb']);
});

test.each(['--csv', '--html'])('%s replaces an earlier report, but never a backup', (flag) => {
  const [path, other] = [snapshotOf(string('k')), snapshotOf(string('other'))];
  const before = readFileSync(other);
  expect(kvtoolJson(['analyze', flag, other, path]).exitCode).toBe(2);
  expect(readFileSync(other)).toEqual(before);
  for (let i = 0; i < 2; i++) expect(kvtoolJson(['analyze', path, flag, `${path}.out`]).exitCode).toBe(0);
});

test.each([
  { depth: 0 },
  { depth: 65 },
  { top: '-1' },
  { separators: [''] },
  { target: 'redis-99' },
  { allocator: 'libc' },
  { csv: '-' },
])('%j is a usage error', (options) =>
  expect(analyze(snapshotOf(), options)).rejects.toMatchObject({ code: 'usage' }),
);

describeWithServer('against a server', () => {
  test('the hottest key is the one that was used most, with the frequency that the server gives', async () => {
    const folder = scratch();
    const server = await startServer(folder, {
      'maxmemory-policy': 'allkeys-lfu',
      'lfu-log-factor': 0,
      'lfu-decay-time': 0,
    });
    // Small numbers are shared objects, whose keys would share one counter.
    await server.call('MSET', 'cold', 'a', 'hot', 'b');
    await Promise.all(times(30, () => server.call('GET', 'hot')));
    await server.call('SAVE');
    const [hottest] = (await resultOf(folder)).access.hottest;
    expect(hottest).toMatchObject({ key: 'hot', frequency: await server.call('OBJECT', 'FREQ', 'hot') });
  });
});

test('skew by slot and hash tag', async () => {
  const tagged = times(100, (i) => string(`{user1000}.item:${i}`));
  const { cluster } = await resultOf(
    snapshotOf(tagged, string('123456789'), string('foo{}{bar}'), string('x{{bar}}')),
  );
  // The slots are those that CLUSTER KEYSLOT gives.
  expect(cluster.largestSlots.map(({ slot, keys }) => [slot, keys]).sort()).toEqual([
    [12739, 1],
    [3443, 100],
    [4015, 1],
    [8363, 1],
  ]);
  expect(cluster).toMatchObject({
    usedSlots: 4,
    tagged: { keys: 101 },
    largestTags: [
      { tag: 'user1000', slot: 3443, keys: 100, approximate: false },
      { tag: '{bar', slot: 4015 },
    ],
  });
  expect(cluster.skew).toBeCloseTo(3.9, 1);
});
