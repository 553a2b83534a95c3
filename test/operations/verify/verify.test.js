import { readdirSync, readFileSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { verify } from '../../../src/operations/verify/index.js';
import { tar } from '../../support/tar.js';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { expectedDataset } from '../../support/dataset.js';
import { fixture, scratch, SERVER_FIXTURES } from '../../support/files.js';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { rewritten } from '../rewrite/rewritten.js';

const SNAPSHOT = readFileSync(fixture('archives', 'dump.rdb'));
const KEYS = 86;
const SAVED_AT = SNAPSHOT.readInt32LE(SNAPSHOT.indexOf('ctime') + 6);
const SCRIPT = aof('SET a 1', ['EVAL', 'return 1', 0]);
const HOUR = 3600_000;

const withKeys = (count, ...first) => aof(...first, ...times(count, (i) => `SET key${i} 1`));
const fileOf = (bytes, name = 'backup') => join(scratch({ [name]: bytes }), name);

async function statuses(folder, options) {
  const { result } = await verify([folder], options);
  return Object.fromEntries(result.backups.map(({ path, status }) => [relative(folder, path), status]));
}

describe('what is checked', () => {
  const MIXED = {
    'a/dump.rdb': SNAPSHOT,
    'a/appendonlydir/x.manifest': 'file x.1.incr.aof seq 1 type i\n',
    'a/appendonlydir/x.1.incr.aof': withKeys(1),
    'a/redis.conf': 'port 0',
    'a/redis.log.2.gz': gzipSync('started'),
    'b/cut.rdb': SNAPSHOT.subarray(0, 900),
    'b/cut.rdb.sha256': 'abc',
    'b/failed.tar.gz': '',
    'b/nothing-piped.gz': gzipSync(''),
    'b/dump.rdb.1': '<html>403</html>',
    'c/any-name': gzipSync(SNAPSHOT),
  };

  test('everything in a folder that is, or should be, a backup', async () => {
    expect(await statuses(scratch(MIXED))).toEqual({
      'a/dump.rdb': 'healthy',
      'a/appendonlydir/x.manifest': 'healthy',
      'b/cut.rdb': 'damaged',
      'b/failed.tar.gz': 'damaged',
      'b/nothing-piped.gz': 'damaged',
      'b/dump.rdb.1': 'damaged',
      'c/any-name': 'healthy',
    });
  });

  test('an empty file is no backup, even under the name of a log', async () => {
    const folder = scratch({ 'a.aof': '', 'b.aof.gz': gzipSync('') });
    expect(await statuses(folder)).toEqual({ 'a.aof': 'unfit', 'b.aof.gz': 'unfit' });
  });

  test('an incremental part is judged with the rest of its log', async () => {
    const names = ['x.1.base.rdb', 'x.1.incr.aof', 'x.manifest'];
    const manifest = 'file x.1.base.rdb seq 1 type b\nfile x.1.incr.aof seq 1 type i\n';
    const judged = async (files, ...named) => {
      const folder = scratch(files);
      const { result } = await verify(
        named.map((name) => join(folder, name)),
        { minKeys: 2 },
      );
      return result.backups.map(({ status, keys }) => [status, keys]);
    };
    const alone = { 'x.1.incr.aof': withKeys(2) };
    const all = { ...alone, 'x.1.base.rdb': SNAPSHOT, 'x.manifest': manifest };
    expect(await judged(all, ...names)).toEqual([['healthy', KEYS + 2]]);
    expect(await judged(all, names[0])).toEqual([['healthy', KEYS]]);
    expect(await judged({ ...alone, 'x.manifest': manifest }, names[1])).toEqual([['damaged', null]]);
    expect(await judged(alone, names[1])).toEqual([['damaged', null]]);
  });

  test('commands behind a snapshot are checked, however long the last one is', async () => {
    const log = Buffer.concat([SNAPSHOT, aof('NONSENSE', ['SET', 'long', 'x'.repeat(5000)])]);
    expect(codesOf(await verify([fileOf(log)]))).toContain('aof-unknown-command');
  });

  test('threads give the same report, and a missing file does not stop the rest', () => {
    const args = [
      'verify',
      scratch(MIXED),
      'missing.rdb',
      '-',
      '--min-keys',
      '2',
      '--target',
      'redis-7.0',
      '--jobs',
    ];
    const [one, three] = ['1', '3'].map((jobs) => kvtoolJson([...args, jobs], { input: SNAPSHOT }));
    const timeless = ({ result }) => result.backups.map((backup) => ({ ...backup, seconds: 0 }));
    expect(timeless(three)).toEqual(timeless(one));
    expect([one.exitCode, one.result.counts]).toEqual([
      2,
      { healthy: 3, damaged: 4, unfit: 1, unsupported: 0, error: 1 },
    ]);
  });

  test('a folder with no backup fails, beside good ones too', async () => {
    const report = await verify([fileOf(SNAPSHOT), scratch({ 'notes.txt': 'x' })]);
    expect([report.exitCode, codesOf(report), report.result.skipped.length]).toEqual([1, ['no-backup'], 1]);
  });

  test('what every server wrote is fit, and is counted as that server counted it', async () => {
    for (const name of SERVER_FIXTURES) {
      const { result } = await verify([fixture('servers', name)], { minKeys: 1 });
      const keys = expectedDataset(name).filter(({ type }) => type !== 'function').length;
      expect([name, result.backups.find(({ kind }) => kind === 'log')]).toMatchObject([
        name,
        { status: 'healthy', keys },
      ]);
    }
  });

  test('--quiet is silent on success, warnings and all, and the table fits 80 columns', () => {
    expect(kvtool(['verify', fileOf(aof('FLUSHALL')), '--max-age', '1h', '--quiet'])).toMatchObject({
      exit: 0,
      out: '',
      err: '',
    });
    const { out } = kvtool(['verify', scratch(MIXED), '--quiet']);
    expect(out).toMatch(/^DAMAGED: 4 of 7 backups failed/);
    expect(out.split('\n').filter((line) => line.length > 80)).toEqual([]);
  });
});

describe('policies', () => {
  test.each([
    ['a snapshot', SNAPSHOT, SAVED_AT],
    ['a log', withKeys(1, SNAPSHOT, '#TS:1000', 'INCR a', '#TS:1790000000'), 1790000000],
  ])('the age of %s comes from its data', async (_, bytes, time) => {
    const at = async (now) => codesOf(await verify([fileOf(bytes)], { maxAge: HOUR, now }));
    expect([await at(time + 3600), await at(time + 3601), await at(time - 60), await at(time - 1e6)]).toEqual(
      [[], ['policy-max-age'], [], ['policy-max-age']],
    );
  });

  test("otherwise it is the file's, which is said; and a pipe has none", async () => {
    for (const bytes of [withKeys(1, SNAPSHOT), tar([['a.aof', withKeys(1)]])]) {
      const path = fileOf(bytes);
      utimesSync(path, 5000, 5000);
      expect(codesOf(await verify([path], { maxAge: HOUR, now: 5001 }))).toEqual(['age-from-file-time']);
      expect(codesOf(await verify([path], { maxAge: HOUR }))).toEqual([
        'policy-max-age',
        'age-from-file-time',
      ]);
    }
    expect(codesOf(kvtoolJson(['verify', '-', '--max-age', '1d'], { input: withKeys(1) }))).toEqual([
      'policy-max-age',
    ]);
  });

  test("a log's keys are its replayed ones, and only a policy replays it", async () => {
    const path = fileOf(aof(SNAPSHOT, 'MSET a 1 b 1', 'DEL a'));
    expect((await verify([path])).result.backups[0].keys).toBeNull();
    expect(codesOf(await verify([path], { minKeys: KEYS + 1, requireKeys: ['b', '*:*'] }))).toEqual([]);
    expect(codesOf(await verify([path], { minKeys: KEYS + 2, requireKeys: ['a', 'b'] }))).toEqual([
      'policy-min-keys',
      'policy-require-key',
    ]);
    expect((await verify([fileOf(aof('JSON.SET j $ 1'))], { minKeys: 1 })).exitCode).toBe(0);
  });

  test('a shrink exactly at the limit passes', async () => {
    const baseline = fileOf(withKeys(100));
    const exits = [];
    for (const keys of [200, 71, 70])
      exits.push((await verify([fileOf(withKeys(keys))], { baseline, maxShrink: 29 / 100 })).exitCode);
    expect(exits).toEqual([0, 0, 1]);
  });

  test('a baseline by itself allows a shrink of 20%', async () => {
    const baseline = fileOf(withKeys(100));
    const today = scratch({ a: withKeys(80), b: withKeys(79) });
    expect(await statuses(today, { baseline })).toEqual({ a: 'healthy', b: 'unfit' });
  });

  test('a backup among the baselines is not compared with itself', async () => {
    const baseline = scratch({ 'old.aof': withKeys(100), 'new.aof': withKeys(1) });
    expect(codesOf(await verify([join(baseline, 'new.aof')], { baseline }))).toEqual(['policy-max-shrink']);
  });

  test('a gzip file is as old as the file that it packed', async () => {
    const packed = gzipSync(withKeys(1));
    packed.writeUInt32LE(1_700_000_000, 4);
    const { exitCode, result } = await verify([fileOf(packed)], { maxAge: HOUR });
    expect([exitCode, result.backups[0].time]).toEqual([1, 1_700_000_000]);
  });

  test('shards are compared with their own baselines', async () => {
    const baseline = fileOf(
      tar([
        ['old/s1/a.aof', withKeys(100)],
        ['old/s2/a.aof', withKeys(10)],
      ]),
    );
    const today = scratch({ 's1/a.aof': withKeys(50), 's2/a.aof': withKeys(10) });
    expect(await statuses(today, { baseline, maxShrink: 0.2 })).toEqual({
      's1/a.aof': 'unfit',
      's2/a.aof': 'healthy',
    });
  });

  test.each([
    ['a script', SCRIPT, () => ({ minKeys: 0 }), 3],
    ['a script, for a key', SCRIPT, () => ({ requireKeys: ['a'] }), 3],
    ['a script in the baseline', SNAPSHOT, () => ({ maxShrink: 1, baseline: fileOf(SCRIPT) }), 3],
    ['a damaged baseline', SNAPSHOT, () => ({ maxShrink: 1, baseline: fileOf(SNAPSHOT.subarray(0, 99)) }), 2],
    ['a missing baseline', SNAPSHOT, () => ({ maxShrink: 1, baseline: join(scratch(), 'none') }), 2],
    ['an empty baseline folder', SNAPSHOT, () => ({ maxShrink: 1, baseline: scratch() }), 2],
    ['two baselines', SNAPSHOT, () => ({ maxShrink: 1, baseline: scratch({ a: SNAPSHOT, b: SNAPSHOT }) }), 2],
    ['the first of a series', SNAPSHOT, () => ({ maxShrink: 1, latest: true }), 2],
  ])('one that cannot be judged never passes: %s', async (_, bytes, options, exit) => {
    expect((await verify([fileOf(bytes)])).exitCode).toBe(0);
    const { exitCode, findings } = await verify([fileOf(bytes)], options());
    expect([exitCode, findings[0].message]).toEqual([exit, expect.stringContaining('cannot be judged')]);
  });

  test.each([{ maxShrink: 0.2 }, { jobs: 0 }, { target: 'memcached' }])(
    '%j is a mistake',
    async (options) => {
      await expect(verify([fileOf(SNAPSHOT)], options)).rejects.toMatchObject({ code: 'usage' });
    },
  );
});

describe('the latest of a series', () => {
  const LATEST = { latest: true, maxShrink: 0.2 };

  test.each([
    ['d-2026-09-09.aof', 'd-2026-09-10.aof', 'd-2026-10-01.aof.gz'],
    ['20260909T2300Z', '20260910T0100Z', '20260910T0130Z'],
    ['d_2026-09-10_01-00-00', 'd_2026-09-10_01-00-07', 'd_2026-09-10_13-00-00'],
    ['2026/09/30/a.aof', '2026/10/01/a.aof', '2027/01/01/a.aof'],
    ['d.1790000000', 'd.1790000001', 'd.1800000000'],
  ])('by the dates in %s, whatever the times of the files', async (oldest, previous, newest) => {
    const folder = scratch({
      [newest]: withKeys(7),
      [previous]: withKeys(10),
      [oldest]: withKeys(1).subarray(0, -1),
    });
    utimesSync(join(folder, newest), 1, 1);
    const { result } = await verify([folder], LATEST);
    expect(result).toMatchObject({
      older: 2,
      backups: [
        { path: join(folder, newest), status: 'unfit', baseline: { path: join(folder, previous), keys: 10 } },
      ],
    });
  });

  test('each shard is a series, and a link to the newest is not its own baseline', async () => {
    const folder = scratch({
      '20260901-01.aof': withKeys(9),
      '20260902-01.aof': withKeys(1),
      '20260901-02.aof': withKeys(2),
      '20260902-02.aof': withKeys(2),
    });
    symlinkSync('20260902-01.aof', join(folder, 'latest.aof'));
    expect(await statuses(folder, LATEST)).toEqual({
      '20260902-01.aof': 'unfit',
      '20260902-02.aof': 'healthy',
    });
  });

  test.each([
    ['numbered behind the day', 'c-2026-09-02-0001.rdb', 'c-2026-09-02-0002.rdb'],
    ['with no date, saved together', 'shard-1.rdb', 'shard-2.rdb'],
  ])('a shard %s is not taken for an older backup', async (_, first, second) => {
    const folder = scratch({ [first]: SNAPSHOT.subarray(0, 900), [second]: SNAPSHOT });
    expect(await statuses(folder, { latest: true })).toEqual({ [first]: 'damaged', [second]: 'healthy' });
  });

  test("nor is a data folder's snapshot, beside its log", async () => {
    const folder = scratch({ 'dump.rdb': SNAPSHOT, 'appendonly.aof': withKeys(1, '#TS:4000000000') });
    expect(Object.keys(await statuses(folder, { latest: true }))).toHaveLength(2);
  });

  test('nor is a packed copy of it', async () => {
    const folder = scratch({
      '20260901.aof': withKeys(9),
      '20260902.aof': withKeys(1),
      '20260902.aof.gz': gzipSync(withKeys(1)),
    });
    expect(await statuses(folder, LATEST)).toEqual({ '20260902.aof': 'unfit', '20260902.aof.gz': 'unfit' });
  });

  test('a newest backup that failed is not passed over', async () => {
    const folder = scratch({ 'd-2026-09-01.tar.gz': gzipSync(SNAPSHOT), 'd-2026-09-02.tar.gz': '' });
    expect(await statuses(folder, { latest: true })).toEqual({ 'd-2026-09-02.tar.gz': 'damaged' });
  });

  test('without dates in the names, by the times in the data', async () => {
    const folder = scratch({
      fri: withKeys(9, '#TS:5000'),
      mon: withKeys(9, '#TS:8000'),
      sun: withKeys(1, '#TS:7000'),
    });
    expect((await verify([folder], LATEST)).result.backups).toMatchObject([
      { path: join(folder, 'mon'), baseline: { keys: 1 } },
    ]);
  });
});

describe('report files', () => {
  const FILES = ['--junit', 'out.xml', '--prometheus', 'out.prom'];
  const read = (cwd) => ['out.xml', 'out.prom'].map((name) => readFileSync(join(cwd, name), 'utf8'));

  test('each backup has a test case and its series, with its name escaped', () => {
    const odd = 'a"<&\\\n\x01.rdb';
    const cwd = scratch({ 'good.rdb': SNAPSHOT, [odd]: SNAPSHOT.subarray(0, 900), 'out.prom': 'stale' });
    expect(kvtool(['verify', 'good.rdb', './good.rdb', odd, 'gone', ...FILES], { cwd }).exit).toBe(2);
    const [xml, metrics] = read(cwd);
    expect(xml).toContain('<testsuite name="kvtool verify" tests="3" failures="1" errors="1"');
    expect(xml).toMatch(
      /name="a&quot;&lt;&amp;\\\\n\\x01\.rdb" time="[\d.]+">\s+<failure type="rdb-truncated"/,
    );
    expect(metrics.split('\n')).toEqual(
      expect.arrayContaining([
        'kvtool_verify_success{report="out"} 0',
        'kvtool_verify_backups{report="out",status="damaged"} 1',
        `kvtool_backup_keys{report="out",path="good.rdb"} ${KEYS}`,
        `kvtool_backup_timestamp_seconds{report="out",path="good.rdb"} ${SAVED_AT}`,
        String.raw`kvtool_backup_success{report="out",path="a\"<&\\\\n\\x01.rdb"} 0`,
      ]),
    );
    expect(statSync(join(cwd, 'out.xml')).mode & 0o777).toBe(0o644);
    expect(readdirSync(cwd)).toHaveLength(4);
  });

  test('a mistyped policy replaces the success of the run before', () => {
    const cwd = scratch({ 'good.rdb': SNAPSHOT });
    kvtool(['verify', ...FILES], { cwd });
    expect(read(cwd)[1]).toContain('kvtool_verify_success{report="out"} 1');
    expect(kvtool(['verify', '--max-age', '26', ...FILES], { cwd }).exit).toBe(2);
    expect(read(cwd)).toEqual([
      expect.stringContaining('<error type="usage"'),
      expect.stringContaining('kvtool_verify_success{report="out"} 0'),
    ]);
  });

  test.each(['a.rdb', 'no/such/folder.xml'])('%s is not written, and that fails the run', (name) => {
    const cwd = scratch({ 'a.rdb': SNAPSHOT, 'b.rdb': SNAPSHOT });
    const report = kvtoolJson(['verify', '--junit', name, 'b.rdb', '--prometheus', 'out.prom'], { cwd });
    expect([report.exitCode, report.result.counts.healthy]).toEqual([2, 1]);
    expect(readFileSync(join(cwd, 'a.rdb'))).toEqual(SNAPSHOT);
    expect(readFileSync(join(cwd, 'out.prom'), 'utf8')).toContain('kvtool_verify_exit_code{report="out"} 2');
  });
});

test('a link to a backup that is gone fails the run', () => {
  const folder = scratch({ 'good.aof': aof('SET a 1') });
  symlinkSync('gone.rdb', join(folder, 'latest.rdb'));
  expect(kvtoolJson(['verify', folder])).toMatchObject({
    exitCode: 2,
    result: { counts: { healthy: 1, error: 1 } },
  });
});

describe('keys that have expired', () => {
  const LOG = aof('SET a 1 PXAT 1000', 'SET b 1 PXAT 3000', 'SET c 1 PXAT 5000', 'SET d 1');
  const snapshot = async () => (await rewritten(fileOf(LOG), 'dump.rdb', { keepExpired: true })).output;

  test.each([
    [undefined, 3, ['keys-expired']],
    [6, 3, ['keys-expired']],
    [4, 2, []],
  ])('are a warning once they are most (now %s)', async (now, expiredKeys, codes) => {
    for (const report of [
      await verify([await snapshot()], { now }),
      await verify([fileOf(LOG)], { now, minKeys: 1 }),
    ])
      expect([report.exitCode, report.result.backups[0].expiredKeys, codesOf(report)]).toEqual([
        0,
        expiredKeys,
        codes,
      ]);
  });

  test('can fail the backup, which is then one failure in JUnit', async () => {
    const junit = join(scratch(), 'report.xml');
    expect(
      kvtoolJson(['verify', await snapshot(), '--fail-on', 'keys-expired', '--junit', junit]).status,
    ).toBe('unfit');
    expect(readFileSync(junit, 'utf8')).toContain('tests="1" failures="1" errors="0"');
  });
});
