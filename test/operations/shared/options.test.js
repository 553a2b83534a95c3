import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  checkAof,
  diff,
  exportDataset,
  printLog,
  rewriteOffline,
  undoFlushall,
  verify,
} from '../../../src/index.js';
import { duration, share, signedDuration, size, time } from '../../../src/operations/shared/values.js';
import { kvtoolJson } from '../../support/cli.js';
import { fixture, scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';

const TINY = fixture('small', 'tiny.rdb');
const logOf = (...items) => join(scratch({ 'a.aof': aof(...items) }), 'a.aof');
const tornLog = () =>
  logOf('SET a 1', Buffer.from(`*3\r\n$3\r\nSET\r\n$1\r\nb\r\n$20000\r\n${'x'.repeat(14000)}`));
const write = () => {};

test.each([
  [size, '1kb', 1024],
  [size, '1.5 GiB', 1.5 * 2 ** 30],
  [size, '512', 512],
  [size, Infinity, Infinity],
  [duration, '26h', 93_600_000],
  [duration, '1m', 60_000],
  [duration, 1500, 1500],
  [signedDuration, '-1h', -3_600_000],
  [time, '2026-09-21 14:14:20+02', 1789992860],
  [time, new Date(1790000060_000), 1790000060],
  [time, '1790000060', 1790000060],
  [share, '20%', 0.2],
  [share, 1, 1],
])('%o reads %o', (parse, value, expected) => {
  expect(parse(value, 'option')).toBe(expected);
});

test.each([
  [size, NaN],
  [size, -1],
  [size, '1 parsec'],
  [size, null],
  [size, true],
  [duration, '1M'],
  [duration, '90'],
  [duration, NaN],
  [signedDuration, '-1M'],
  [time, 1790000060_000],
  [time, '1790000060000'],
  [time, '2026-02-30'],
  [time, new Date('never')],
  [share, 20],
  [share, '20'],
])('%o refuses %o', (parse, value) => {
  expect(() => parse(value, 'option')).toThrow(expect.objectContaining({ code: 'usage' }));
});

describe('from a program', () => {
  test('a guard holds when it is spelt as on the command line', async () => {
    const path = tornLog();
    const before = readFileSync(path);
    const refused = await checkAof(path, { fix: true, yes: true, maxLoss: '1kb' });
    expect(refused.findings[0].code).toBe('max-loss-exceeded');
    expect(readFileSync(path)).toEqual(before);

    const stale = await verify([TINY], { maxAge: '26h', now: '2100-01-01' });
    expect(stale.findings.map(({ code }) => code)).toContain('policy-max-age');
  });

  test.each([
    { dryrun: true },
    { 'dry-run': true },
    { dry_run: true },
    { ouput: 'copy.aof' },
    { maxloss: 1 },
    { allowCommand: ['x'] },
    { dryRun: 'false' },
    { maxLoss: NaN },
    { confirm: true },
  ])('%o is refused, and nothing is changed', async (mistake) => {
    const path = tornLog();
    const before = readFileSync(path);
    await expect(checkAof(path, { fix: true, yes: true, ...mistake })).rejects.toMatchObject({
      code: 'usage',
    });
    expect(readFileSync(path)).toEqual(before);
  });

  test('every job checks its options, nested ones too', async () => {
    const output = join(scratch(), 'out.rdb');
    const jobs = [
      () => rewriteOffline(TINY, { output, now: Date.now() }),
      () => rewriteOffline(TINY, {}),
      () => exportDataset(TINY, { write, key: 'user:*' }),
      () => exportDataset(TINY, {}),
      () => diff(TINY, TINY, { a: { until: Date.now() } }),
      () => diff(TINY, undefined),
      () => verify([TINY], { minKeys: 1.5 }),
      () => checkAof(TINY, null),
    ];
    for (const job of jobs) await expect(job()).rejects.toMatchObject({ code: 'usage' });
  });

  test('other unknown properties are ignored', async () => {
    const report = await checkAof(logOf('SET a 1'), { colour: 'red', json: true, write, dryrun: undefined });
    expect(report.status).toBe('healthy');
  });

  test('a subcommand is allowed by the same spelling everywhere', async () => {
    const path = logOf('SET a 1', 'XGROUP NEWTHING s g', 'FLUSHALL');
    const allowCommands = [' xGroup  NEWTHING'];
    expect((await checkAof(path, { allowCommands })).exitCode).toBe(0);
    expect((await printLog(path, { allowCommands, write })).exitCode).toBe(0);
    expect((await undoFlushall(path, { allowCommands, list: true })).result.flushes).toHaveLength(1);
  });
});

test('the command line refuses an ambiguous duration', () => {
  const { exitCode, verdict } = kvtoolJson(['verify', TINY, '--max-age', '1M']);
  expect(exitCode).toBe(2);
  expect(verdict).toMatch(/minutes or months/);
});
