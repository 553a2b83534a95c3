import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { temporaryNameFor } from '../../../src/io/disk.js';
import { rewriteOffline } from '../../../src/operations/rewrite/index.js';
import { exported, failureOf, fileOf, logOf } from '../export/exported.js';
import * as b from '../../rdb/build.js';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { parseJsonLines } from '../../support/dataset.js';
import { contentsOf, fixture, scratch, scratchCopy } from '../../support/files.js';
import { rewritten } from './rewritten.js';

describe.each(['new.rdb', 'new.aof'])('expiry in %s', (name) => {
  const commands = [
    ...['SET old v PXAT 1000', 'SET young v PXAT 9000'],
    ...[
      'HSET some a 1 b 2',
      'HPEXPIREAT some 1000 FIELDS 1 a',
      'HSET all a 1',
      'HPEXPIREAT all 1000 FIELDS 1 a',
    ],
  ];
  const brief = ({ key, expiresAt, type, value }) =>
    `${key}=${type === 'hash' ? value.map(([field, , at]) => `${field}${at ?? ''}`).sort() : expiresAt}`;

  test.each([
    [{}, 'some=b young=9000', 2, 2],
    [{ keepExpired: true }, 'all=a1000 old=1000 some=a1000,b young=9000', 0, 0],
    [{ dropExpiries: true }, 'all=a old=null some=a,b young=null', 0, 0],
    [{ shiftExpiries: 5000 }, 'all=a6000 old=6000 some=a6000,b young=14000', 0, 0],
    [{ shiftExpiries: -5000 }, 'some=b', 3, 2],
  ])('%j', async (options, left, expiredKeys, expiredFields) => {
    const stored = await rewritten(logOf(...commands), 'stored.rdb', { keepExpired: true });
    for (const input of [logOf(...commands), stored.output]) {
      const { output, result } = await rewritten(input, name, { now: 5, target: 'redis-7.4', ...options });
      expect((await exported(output)).map(brief).sort().join(' ')).toBe(left);
      expect(result).toMatchObject({ expiredKeys, expiredFields });
    }
  });
});

test('an output that expiry has emptied comes with advice', async () => {
  const { report } = await rewritten(logOf('SET a 1 PXAT 1000'), 'new.rdb');
  expect(report.findings[0].advice).toContain('--drop-expiries');
});

test('an output that the filters have emptied is a warning', async () => {
  const { report } = await rewritten(logOf('SET a 1'), 'new.rdb', { keys: ['b*'] });
  expect(codesOf(report)).toEqual(['data-left-out']);
});

test.each([8, 60, 240])(
  'the next run deletes what a killed one left (a name of %i bytes)',
  async (length) => {
    const output = join(scratch(), 'new.rdb'.padStart(length, 'x'));
    const other = temporaryNameFor(`${output}2`, '999999999-a');
    for (const pid of [999999999, process.pid]) fs.writeFileSync(temporaryNameFor(output, `${pid}-a`), '');
    fs.writeFileSync(other, '');
    await rewriteOffline(logOf('SET a 1'), { output });
    expect(fs.readdirSync(dirname(output)).sort()).toEqual([basename(other), basename(output)]);
  },
);

test('replacing a log that is being written is a warning', () => {
  const output = scratch({ 'appendonly.aof.1.incr.aof': '' });
  const fd = fs.openSync(join(output, 'appendonly.aof.1.incr.aof'), 'a');
  onTestFinished(() => fs.closeSync(fd));
  const report = kvtoolJson(['rewrite-offline', logOf('SET a 1'), '--output', `${output}/`, '--force']);
  expect(codesOf(report)).toEqual(['server-running']);
});

test('the report gives sizes, keys and failed commands', () => {
  const [input, output] = [logOf('SET a x', 'INCR a', 'SET b 1', 'DEL b'), join(scratch(), 'new.aof')];
  const report = kvtoolJson(['rewrite-offline', input, '--output', output]);
  const [bytesBefore, bytesAfter] = [input, output].map((path) => fs.statSync(path).size);
  expect(report.result).toMatchObject({ bytesBefore, bytesAfter, keys: 1, commands: 4, failedCommands: 1 });
  expect(codesOf(report)).toEqual(['command-failed']);
});

describe('stopping early', () => {
  const commands = [
    '#TS:100',
    'SET a 1',
    '#TS:200',
    'MULTI',
    'SET b 1',
    'SET c 1',
    'EXEC',
    '#TS:300',
    'FLUSHALL',
  ];
  const keysAfter = async (input, options) =>
    (await exported((await rewritten(input, 'new.rdb', options)).output))
      .map(({ key }) => key)
      .sort()
      .join('');

  test('at a time', async () => {
    const input = logOf(...commands);
    expect(await Promise.all([199, 200, 300].map((until) => keysAfter(input, { until })))).toEqual([
      'a',
      'abc',
      '',
    ]);
  });

  test('at a position that log prints, and never inside a transaction', async () => {
    const input = logOf(...commands);
    const lines = parseJsonLines(kvtool(['log', input, '--json']).out);
    const before = (test) => keysAfter(input, { untilOffset: lines.find(test).position });
    expect(await before(({ command }) => command === 'FLUSHALL')).toBe('abc');
    expect(await before(({ args }) => args[0] === 'c')).toBe('a');
    expect((await failureOf(keysAfter(input, { untilOffset: '10' }))).code).toBe('usage');
  });
});

test('a rewritten snapshot keeps the age of its data', async () => {
  const input = fileOf(b.snapshot([b.aux('ctime', '1500000000'), b.key(0, 'k', b.str('v'))], 9));
  const { output } = await rewritten(input, 'new.rdb');
  expect(fs.readFileSync(output).includes(b.bytes(b.str('ctime'), b.intStr(4, 1500000000)))).toBe(true);
});

describe('guards', () => {
  test('an existing output needs --force, and the input is never replaced', async () => {
    const folder = scratchCopy(fixture('servers', 'redis-7.0-hybrid'));
    const before = contentsOf(folder);
    const [snapshot, log] = ['dump.rdb', 'appendonlydir'].map((name) => join(folder, name));
    for (const [input, output, force] of [
      [log, snapshot, false],
      [snapshot, snapshot, true],
      [log, log, true],
    ])
      expect((await failureOf(rewriteOffline(input, { output, force }))).code).toBe('output-exists');
    expect(contentsOf(folder)).toEqual(before);
    await rewriteOffline(logOf('SET only 1'), { output: log, force: true });
    expect(await exported(log)).toHaveLength(1);
  });

  test.each([
    ['a script', () => logOf('SET a 1', 'EVAL x 0'), 3],
    ['a torn log', () => fixture('torn-tail'), 2],
    ['a bad checksum', () => fileOf(b.patched(b.snapshot([b.key(0, 'k', b.str('v'))]), -10, 'w')), 2],
  ])('%s leaves no output', (_, input, exit) => {
    const folder = scratch();
    expect(kvtool(['rewrite-offline', input(), '-o', join(folder, 'appendonlydir')]).exit).toBe(exit);
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test.each([
    { output: 'new.bin' },
    { output: '-', format: 'aof' },
    { output: 'new.rdb', dropExpiries: true, shiftExpiries: 1 },
    { output: 'appendonlydir', target: 'redis-6.2' },
  ])('%j is a usage error', async (options) => {
    expect((await failureOf(rewriteOffline('nowhere', options))).code).toBe('usage');
  });

  test.each(['new.rdb', 'new.aof'])(
    '%s is removed if the disk does not give back what was written',
    async (name) => {
      const [input, folder] = [logOf('SET key precious'), scratch()];
      const { writeSync } = fs;
      const spy = vi
        .spyOn(fs, 'writeSync')
        .mockImplementation((fd, bytes, ...place) =>
          writeSync(
            fd,
            Buffer.from(bytes.toString('latin1').replace('precious', 'pernicus'), 'latin1'),
            ...place,
          ),
        );
      onTestFinished(() => spy.mockRestore());
      const failure = await failureOf(rewriteOffline(input, { output: join(folder, name) }));
      expect([failure.code, fs.readdirSync(folder)]).toEqual(['io-error', []]);
    },
  );

  test.each([0o600, 0o640])('the output is no more readable than an input of mode %i', async (mode) => {
    const input = logOf('SET a 1');
    fs.chmodSync(input, mode);
    const file = (await rewritten(input, 'new.rdb')).output;
    const base = join((await rewritten(input, 'appendonlydir')).output, 'appendonly.aof.1.base.rdb');
    const modes = [file, base, dirname(base)].map((path) => fs.statSync(path).mode & 0o777);
    expect(modes).toEqual([mode, mode, mode === 0o600 ? 0o700 : 0o750]);
  });
});
