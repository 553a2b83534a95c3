import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { diff } from '../../../src/operations/diff/index.js';
import { failureOf, fileOf, logOf } from '../export/exported.js';
import * as build from '../../rdb/build.js';
import { rewritten } from '../rewrite/rewritten.js';
import { codesOf, kvtool, kvtoolJson, LAUNCHER } from '../../support/cli.js';
import { parseJsonLines } from '../../support/dataset.js';
import { fixture, scratch, SERVER_FIXTURES } from '../../support/files.js';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { inWords } from './changes.js';

const between = async (a, b, options) => inWords((await diff(logOf(...a), logOf(...b), options)).result);
const stringKey = (name, value = 'v') => build.key(0, name, build.str(value));
const snapshotOf = (...names) => fileOf(build.snapshot(names.map((name) => stringKey(name))));

test.each(SERVER_FIXTURES)("%s: the server's snapshot and its log are the same", async (name) => {
  const { status, result } = await diff(fixture('servers', name, 'dump.rdb'), fixture('servers', name));
  expect([status, result.counts.same > 100]).toEqual(['identical', true]);
});

describe('expiries', () => {
  const expiring = (key, field) => [
    `SET k v PXAT ${key}`,
    'HSET h f v g v',
    `HPEXPIREAT h ${field} FIELDS 1 f`,
  ];
  const BOTH = 'changed h field-expiry, changed field f; changed k expiry';
  const sorted = (words) => words.split('; ').sort().join('; ');

  test.each([
    [{}, BOTH],
    [{ ttlTolerance: 999 }, BOTH],
    [{ ttlTolerance: 1000 }, 'changed h field-expiry, changed field f'],
    [{ ttlTolerance: 2000 }, ''],
    [{ ignoreTtl: true }, ''],
  ])('%j', async (options, words) => {
    const time = 2 ** 42 - 500;
    expect(sorted(await between(expiring(time, time), expiring(time + 1000, time - 2000), options))).toBe(
      words,
    );
  });

  test('no tolerance makes an expiry the same as none', async () => {
    const permanent = ['SET k v', 'HSET h f v g v'];
    expect(sorted(await between(expiring(1, 1), permanent, { ttlTolerance: 1e15 }))).toBe(BOTH);
    expect(await between(expiring(1, 1), permanent, { ignoreTtl: true })).toBe('');
  });

  test('expired keys count unless they are dropped', async () => {
    expect(await between(expiring(1, 1), ['HSET h g v'])).toBe('removed k; changed h value, removed field f');
    expect(await between(expiring(1, 1), ['HSET h g v'], { dropExpired: true })).toBe('');
  });
});

test('arrays are compared by index and cursor', async () => {
  expect(await between(['ARSET k 1 a b'], ['ARSET k 2 b a', 'ARSEEK k 9'])).toBe(
    'changed k value, added index 3, changed cursor, removed index 1',
  );
});

test("a module's value is compared free of compression", async () => {
  const text = '{"a":1}'.repeat(20);
  const holding = (string) =>
    fileOf(build.snapshot([build.key(7, 'doc', build.moduleId('ReJSON-RL', 3), 5, string, 0)]));
  expect((await diff(holding(build.str(text)), holding(build.lzfStr(text)))).exitCode).toBe(0);
  expect((await diff(holding(build.str(text)), holding(build.str(`${text} `)))).exitCode).toBe(1);
});

test('the verdict says when some data was not compared', async () => {
  const holding = (expiry) =>
    fileOf(
      build.snapshot(
        [
          build.aux('df-ver', 'v1.30'),
          build.key(32, 's', build.counted([['m', expiry].map((text) => build.str(text))])),
        ],
        9,
      ),
    );
  expect((await diff(holding('100'), holding('200'))).verdict).toContain('Some data was not compared.');
});

test('under a type filter, a key that changed its type is changed, not lost', async () => {
  expect(await between(['SET k v', 'SET s 1'], ['SADD k v', 'SET s 2'], { types: ['set'] })).toBe(
    'changed k type',
  );
});

test('a log is compared with itself at two times, or two positions', async () => {
  const log = logOf('#TS:100', 'SET a 1', '#TS:200', 'SET b 1', '#TS:300', 'DEL a');
  const wordsFor = (...flags) => inWords(kvtoolJson(['diff', log, log, ...flags]).result);
  expect(wordsFor('--a-until', '100', '--b-until', '200')).toBe('added b');
  expect(
    wordsFor('--b-until-offset', String(aof('#TS:100', 'SET a 1', '#TS:200', 'SET b 1', '#TS:300').length)),
  ).toBe('added a');
  const { output, report } = await rewritten(log, 'then.rdb', { until: 200 });
  expect(report.verdict).toContain('only up to 1970-01-01T00:03:20Z');
  const { exitCode, result } = await diff(output, log, { until: 200 });
  expect([exitCode, result.a.upTo, result.b.upTo]).toEqual([0, null, '1970-01-01T00:03:20Z']);
});

describe('many differences', () => {
  const sides = () => [
    logOf(
      ...times(1500, (i) => `SET session:${i} v`),
      ['SADD', 'user:1', ...times(30, String)],
      'SET same v',
    ),
    logOf('SET \x1b[2J v', 'SADD user:1 x', 'SET same v'),
  ];

  test('counts are complete, and the limit is shared among the kinds', async () => {
    const { result } = await diff(...sides(), { limit: 4 });
    expect(result.counts).toEqual({ added: 1, removed: 1500, changed: 1, same: 1 });
    expect(result.differences.map(({ change }) => change)).toEqual([
      'removed',
      'removed',
      'changed',
      'added',
    ]);
    expect(result.unlisted).toBe(1498);
    expect(result.differences[2].items).toEqual({ added: 1, removed: 30, changed: 0 });
    expect(result.differences[2].details).toHaveLength(10);
  });

  test('the table opens with counts and prefixes, fits 80 columns and escapes keys', () => {
    const { exit, out } = kvtool(['diff', ...sides()]);
    expect(exit).toBe(1);
    expect(out).toMatch(
      /^DIFFERENT: From a to b: 1 added, 1,500 removed[^]*session:\* +0 +1,500 +0\n[^]*"\\x1b\[2J"/,
    );
    expect(out.split('\n').filter((line) => line.length > 80)).toEqual([]);
  });

  test('JSON lines list them all, with the report on standard error', () => {
    const { exit, out, err } = kvtool(['diff', ...sides(), '--format', 'jsonl', '--json']);
    expect([exit, parseJsonLines(out).length, JSON.parse(err).result.counts.removed]).toEqual([
      1, 1502, 1500,
    ]);
  });

  test('a reader that leaves early does not make the sides the same', async () => {
    const child = spawn(process.execPath, [LAUNCHER, 'diff', ...sides(), '--format', 'jsonl']);
    child.stdout.destroy();
    expect(await once(child, 'exit')).toEqual([1, null]);
  });

  test('any number of details can be listed', async () => {
    const large = logOf(['RPUSH', 'k', 'v'], ...times(150, () => ['RPUSH', 'k', ...times(1000, String)]));
    const { sections } = await diff(logOf('RPUSH k v'), large, { maxDetails: Infinity });
    expect(sections.at(-1).lines).toHaveLength(150_001);
  });
});

test('long values are shown from where they part', () => {
  for (const length of [100, 5000]) {
    const sides = ['left', 'right'].map((end) => logOf(`SET k ${'x'.repeat(length)}${end}`));
    expect(kvtool(['diff', ...sides]).out).toMatch(/"x+left" \(from byte[^]*"x+right"/);
  }
});

test('collections too large for memory are compared in parts', async () => {
  const filler = 'x'.repeat(9000);
  const members = times(2000, (i) => build.str(`${i}${filler}`));
  const side = (items) =>
    fileOf(
      build.bytes(
        build.header(4),
        [1, 2].map((type) => build.key(type, `type ${type}`, build.counted(items))),
        0xff,
      ),
    );
  const { result } = await diff(side(members), side(members.toSpliced(1500, 2, build.str('new'))));
  const [list, set] = result.differences;
  expect(inWords({ differences: [list] })).toBe(
    'changed type 1 value, changed position 1500, removed position 1501',
  );
  expect(set.items).toEqual({ added: 1, removed: 2, changed: 0 });
  expect(set.details.map(({ name }) => (name.excerpt ?? name).slice(0, 4)).sort()).toEqual([
    '1500',
    '1501',
    'new',
  ]);
});

describe('shards', () => {
  test('are taken as one dataset', () => {
    const [a, b] = [
      [snapshotOf('a', 'b'), snapshotOf('c')],
      [snapshotOf('c', 'a'), logOf('SET b v'), snapshotOf()],
    ];
    const { exitCode, result } = kvtoolJson(['diff', ...a, '--against', ...b]);
    expect([exitCode, result.counts.same]).toEqual([0, 3]);
  });

  test('a key in two of them is a finding', async () => {
    const shards = [snapshotOf('a', 'b'), snapshotOf('b')];
    const { exitCode, findings, result } = await diff(snapshotOf('a', 'b'), shards);
    expect([exitCode, result.overlaps, result.counts.same]).toEqual([1, 1, 2]);
    expect(findings).toMatchObject([{ code: 'shard-overlap', db: 0, key: 'b', file: shards[1] }]);
  });
});

describe('a damaged side is exit 2, never a difference', () => {
  const whole = build.snapshot([stringKey('a')]);
  test.each([
    ['a wrong checksum', build.patched(whole, -10, 'w')],
    ['a snapshot cut short', whole.subarray(0, -9)],
    ['a key that is there twice', build.snapshot([stringKey('a'), stringKey('a')])],
    [
      'a repeated member',
      build.snapshot([build.key(2, 's', build.counted([build.str('m'), build.str('m')]))]),
    ],
    ['a torn log', aof('SET a v', 'SET b v').subarray(0, -3)],
    ['no persistence file', Buffer.from('<html>')],
  ])('%s', async (_, bytes) => {
    const sides = [fileOf(whole), fileOf(bytes)];
    for (const options of [{}, { keys: ['other'] }]) {
      expect((await failureOf(diff(...sides, options))).code).toBe('input-damaged');
      expect((await failureOf(diff(...sides.toReversed(), options))).code).toBe('input-damaged');
    }
  });

  test('also when a second thread reads it', async () => {
    // Without a checksum, which would take long to work out here.
    const large = (...more) => {
      const keys = times(90, (i) => stringKey(`k${i}`, Buffer.alloc(100_000, i)));
      return fileOf(build.bytes(build.header(9), keys, more, 0xff, Buffer.alloc(8)));
    };
    const a = large(stringKey('x'));
    expect(inWords(kvtoolJson(['diff', a, large(stringKey('x', 'w'))]).result)).toBe(
      'changed x value, changed string',
    );
    const report = kvtoolJson(['diff', a, large(build.key(11, 'x', build.str('no intset')))]);
    expect([report.exitCode, codesOf(report)]).toEqual([2, ['input-damaged']]);
  });
});

describe('a patch', () => {
  test('is no more readable than either side, and replaces nothing', async () => {
    const [a, b, patch] = [logOf('SET a 1'), logOf('SET b 1'), join(scratch(), 'patch')];
    chmodSync(b, 0o600);
    await diff(a, b, { patch });
    expect([readFileSync(patch), statSync(patch).mode & 0o777]).toEqual([
      aof('SELECT 0', 'DEL a', 'SET b 1'),
      0o600,
    ]);
    for (const options of [{ patch }, { patch: a, force: true }])
      expect((await failureOf(diff(a, b, options))).code).toBe('output-exists');
  });

  test("says so if a's own server is too old for it", async () => {
    const a = fileOf(build.snapshot([build.aux('redis-ver', '4.0.14')], 8));
    const { verdict, next } = await diff(a, logOf('XADD s 1-1 f v'), { patch: join(scratch(), 'patch') });
    expect(verdict).toContain('The patch needs redis-5.0: part of it would fail on redis-4.0');
    expect(next).toEqual([]);
  });

  test('says what it will do to the keys', () => {
    const sides = [logOf('MSET a 1 b 1 c 1'), logOf('MSET c 2 d 1')];
    const effectOf = (...flags) =>
      /Effect +(.*)/.exec(kvtool(['diff', ...sides, '--patch', join(scratch(), 'patch'), ...flags]).out)[1];
    expect(effectOf()).toBe('deletes 2 keys, replaces 1 and adds 1');
    expect(effectOf('--only', 'added')).toBe('deletes 0 keys, replaces 0 and adds 1');
  });

  test('warns of the keys that it brings too late', async () => {
    const same = 'SET same v PXAT 1000';
    const sides = [logOf(same), logOf(same, 'SET old v PXAT 1000', 'SET young v PXAT 9000')];
    const { findings } = await diff(...sides, { patch: join(scratch(), 'patch'), now: 5 });
    expect(findings).toMatchObject([{ message: expect.stringContaining('1 key has expired') }]);
  });

  test('is refused for a target that cannot hold it', async () => {
    const patch = join(scratch(), 'patch');
    const failure = await failureOf(diff(logOf(), logOf('XADD s 1-1 f v'), { patch, target: 'redis-4.0' }));
    expect([failure.code, existsSync(patch)]).toEqual(['target-would-lose', false]);
  });
});
