import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Resources } from '../../../src/io/folder.js';
import { serverFor } from '../../../src/model/releases/server.js';
import { bufferSource } from '../../../src/io/source.js';
import { checkAof } from '../../../src/operations/check/index.js';
import { diagnoseLogFile } from '../../../src/diagnosis/part.js';
import { codesOf } from '../../support/cli.js';
import { fixture, scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { FIX, manifestOf, onFolder, onLog, SALVAGE } from './run.js';

const SNAPSHOT = readFileSync(fixture('small', 'tiny.rdb'));
const [HEAD, TAIL] = [aof('SELECT 0', 'SET a 1'), aof('SET b 2', 'SET c 3')];
const between = (middle) => aof(HEAD, Buffer.from(middle, 'latin1'), TAIL);

describe('a log cut at every byte offset', () => {
  const units = [
    aof('SELECT 0'),
    aof('#TS:1790000000'),
    aof(['SET', 'k', 'line\r\nend']),
    aof('MULTI', 'INCR n', 'RPUSH l a b', 'EXEC'),
    aof('DEL k'),
  ];
  const whole = aof(...units);
  const boundaries = units.map((_, count) => aof(...units.slice(0, count + 1)).length);

  test.each([
    ['alone', Buffer.alloc(0)],
    ['after a snapshot', SNAPSHOT],
  ])('%s, is cut back to its last boundary unasked', async (_, front) => {
    for (let size = 0; size <= whole.length; size++) {
      const safe = front.length + (boundaries.findLast((boundary) => boundary <= size) ?? 0);
      const cut = aof(front, whole.subarray(0, size));
      const { findings, result } = await onLog(cut, { fix: true, dryRun: true });
      const expected = safe === cut.length ? [[], undefined] : [[safe], false];
      expect([
        size,
        result.ok_up_to,
        findings.map(({ offset }) => offset),
        result.plan?.losesCommittedData,
      ]).toEqual([size, safe, ...expected]);
      if (size % 16 === 0) expect((await onLog(cut, { fix: true })).after).toEqual(cut.subarray(0, safe));
    }
  });
});

test('any chunking of a damaged log gives the same diagnosis', () => {
  const bytes = aof(
    SNAPSHOT,
    between('\0'.repeat(40)),
    Buffer.from('junk'),
    TAIL,
    aof('MULTI', 'SET x 1').subarray(0, -3),
  );
  const diagnose = (chunk) => {
    const whole = bufferSource('log', bytes);
    const source = {
      ...whole,
      read: (into, at, length, position) => whole.read(into, at, Math.min(length, chunk), position),
    };
    const { log, tally, snapshot } = diagnoseLogFile('log', source, new Resources(), () => ({
      time: null,
      server: serverFor(undefined, null),
    }));
    return { ranges: log.ranges, commands: tally.byName, end: snapshot.end, keys: snapshot.scan.tally.keys };
  };
  const expected = diagnose(Infinity);
  expect(expected.ranges.map(({ kind }) => kind)).toEqual(['zero-fill', 'bad-framing', 'open-transaction']);
  for (const chunk of [1, 2, 3, 7, 64, 1000]) expect(diagnose(chunk)).toEqual(expected);
});

describe('damage in the middle', () => {
  test.each([
    ['aof-zero-fill', '\0'.repeat(100), /power cut/],
    ['aof-bad-framing', 'Warning: disk nearly full\n', /Another program/],
    ['aof-bad-framing', '*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$4\r\ncaf\xc3\xa9\r\n', /counted characters/],
    ['aof-bad-framing', '*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$91111\r\nvalue\r\n', /length was garbled/],
    ['aof-unknown-command', aof('SEU k v').toString('latin1'), /One byte of SET/],
    ['aof-wrong-arity', aof('SET k').toString('latin1'), undefined],
  ])('%s is found, needs a yes, and is salvaged: %j', async (code, middle, cause) => {
    const damaged = between(middle);
    const { findings, result, exitCode, next } = await onLog(damaged);
    expect(findings).toMatchObject([
      { code, offset: HEAD.length, message: expect.stringContaining('2 whole commands lie after') },
    ]);
    if (cause) expect(findings[0].cause).toMatch(cause);
    expect(result).toMatchObject({
      size: damaged.length,
      ok_up_to: HEAD.length,
      diff: damaged.length - HEAD.length,
    });
    expect([exitCode, next]).toEqual([1, [expect.stringContaining('--salvage')]]);
    expect(await onLog(damaged, { fix: true })).toMatchObject({
      exitCode: 4,
      after: damaged,
      verdict: expect.any(String),
    });
    expect(await onLog(damaged, FIX)).toMatchObject({
      after: HEAD,
      verdict: expect.stringContaining('--salvage would keep 2'),
    });
    expect((await onLog(damaged, SALVAGE)).after).toEqual(aof(HEAD, TAIL));
  });

  test('a transaction with a hole goes whole, and the report names what it held', async () => {
    const damaged = aof(HEAD, 'MULTI', 'SET x 1', Buffer.alloc(30), 'SET y 1', 'EXEC', TAIL);
    const { after, result } = await onLog(damaged, SALVAGE);
    expect(after).toEqual(aof(HEAD, TAIL));
    expect(result.loss).toMatchObject({
      commandsKept: 4,
      commandsDropped: 4,
      ranges: [{ hit: [{ key: 'x' }, { key: 'y' }] }],
    });
  });

  test('commands inside a damaged value are not taken for the log', async () => {
    const carrier = aof(['SET', 'carrier', aof('FLUSHALL', 'SET decoy 1')]);
    const damaged = aof(HEAD, Buffer.alloc(12), carrier.subarray(12), TAIL);
    expect((await onLog(damaged, SALVAGE)).after).toEqual(aof(HEAD, TAIL));
  });

  test('a hole that could have held a SELECT is said to', async () => {
    expect(codesOf(await onLog(between('\0'.repeat(23)), SALVAGE))).toEqual(['salvage-database-unsure']);
    expect(codesOf(await onLog(between('\0'.repeat(10)), SALVAGE))).toEqual([]);
  });

  test('--max-loss refuses whatever the answer', async () => {
    const damaged = between('junk');
    expect(await onLog(damaged, { ...FIX, maxLoss: 10 })).toMatchObject({ exitCode: 4, after: damaged });
  });
});

describe('what is not damage', () => {
  test.each([
    ['a module command', aof('JSON.SET k . 1'), 'needs-module'],
    ['a vector set command', aof('VADD k VALUES 1 1 a'), 'needs-module'],
    ['a flush', aof('flushall ASYNC'), 'aof-flush'],
    ['a high database', aof('SELECT 20'), 'needs-databases'],
    ['a SELECT that a server skips', aof('SELECT q'), 'command-failed'],
    ['a nested MULTI', aof('MULTI', 'MULTI', 'SET k v', 'EXEC'), 'aof-nested-transaction'],
  ])('%s is a warning', async (_, commands, code) => {
    const report = await onLog(aof(HEAD, commands), FIX);
    expect([report.exitCode, codesOf(report), report.after]).toEqual([0, [code], aof(HEAD, commands)]);
  });

  test('--allow-command takes a name for real', async () => {
    expect((await onLog(aof(HEAD, 'THROTTLE k 1'))).findings[0].advice).toContain('--allow-command THROTTLE');
    expect((await onLog(aof(HEAD, 'THROTTLE k 1'), { allowCommands: ['Throttle'] })).exitCode).toBe(0);
  });

  test('an unknown command from a newer server gives no verdict, and is never cut', async () => {
    const newer = aof(Buffer.from('REDIS0031\xff\0\0\0\0\0\0\0\0', 'latin1'), 'SELECT 0', 'QPUSH k v');
    const report = await onLog(newer, FIX);
    expect([report.exitCode, codesOf(report)[0], report.after]).toEqual([3, 'command-unsupported', newer]);
  });

  test('no AOF yet is exit 0 only with --allow-missing', async () => {
    const path = join(scratch(), 'appendonlydir');
    await expect(checkAof(path)).rejects.toMatchObject({ code: 'input-missing' });
    expect((await checkAof(path, { allowMissing: true, fix: true })).exitCode).toBe(0);
  });
});

test.each([
  ['a web page', '<!DOCTYPE html><title>502</title>', 'format-unknown'],
  ['a configuration file', '# Redis\nappendonly yes\n', 'format-unknown'],
  ['nothing but zeros', '\0'.repeat(5000), 'aof-zero-fill'],
  ['a log whose first command is hit', `x${TAIL.toString().slice(1)}`, 'aof-bad-framing'],
])('%s is never cut to nothing', async (_, text, code) => {
  const report = await onLog(text, FIX);
  expect([report.exitCode, codesOf(report), report.after]).toEqual([
    1,
    [code, 'no-repair'],
    Buffer.from(text),
  ]);
});

describe('truncating', () => {
  const early = aof('#TS:100', 'SELECT 0', 'SET a 1');
  const log = aof(early, 'MULTI', 'SET b 1', '#TS:200', 'SET c 1', 'EXEC', '#TS:300', 'SET d 1');

  test('to a time never splits a transaction, and needs a yes', async () => {
    expect((await onLog(log, { truncateToTimestamp: 150 })).exitCode).toBe(4);
    expect(await onLog(log, { truncateToTimestamp: 150, yes: true })).toMatchObject({
      after: early,
      result: { commands: 2 },
    });
    expect(await onLog(log, { truncateToTimestamp: 300, yes: true })).toMatchObject({
      exitCode: 0,
      after: log,
    });
  });

  test('works in front of damage', async () => {
    expect(
      (
        await onLog(aof(log, Buffer.from('junk'), TAIL), {
          truncateToOffset: String(early.length),
          yes: true,
        })
      ).after,
    ).toEqual(early);
  });

  test('refuses an offset inside a command, and a time before the log', async () => {
    await expect(onLog(log, { truncateToOffset: '12', yes: true })).rejects.toMatchObject({ code: 'usage' });
    await expect(onLog(log, { truncateToTimestamp: 50, yes: true })).rejects.toMatchObject({ code: 'usage' });
  });
});

test.each([
  ['redis-6.0', 'SET k v PXAT 4102444800000', 'SET with PXAT'],
  ['redis-5.0', 'COPY a b', 'COPY'],
  ['redis-3.2', 'HSET h a 1 b 2', 'HSET with more than 3 arguments'],
  ['valkey-8.1', 'HPEXPIREAT h 1 FIELDS 1 a', 'HPEXPIREAT'],
])('--target %s cannot load %s', async (target, command, what) => {
  const { findings } = await onLog(aof(HEAD, command), { target });
  expect(findings).toMatchObject([
    { code: 'target-cannot-load', offset: HEAD.length, message: expect.stringContaining(what) },
  ]);
  expect((await onLog(aof(HEAD, command), { target: 'redis-8.8' })).exitCode).toBe(0);
});

test('--target before Redis 7.0 cannot load timestamps', async () => {
  expect(codesOf(await onLog(aof('#TS:100', HEAD), { target: 'redis-6.2' }))).toEqual(['target-cannot-load']);
});

test('a garbled length that reaches into a zero-filled end does not pass for a crash', async () => {
  const damaged = aof(between('*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$95\r\nvalue\r\n'), Buffer.alloc(200));
  expect(await onLog(damaged, { fix: true })).toMatchObject({ exitCode: 4, after: damaged });
  expect((await onLog(damaged, SALVAGE)).after).toEqual(aof(HEAD, TAIL));
});

test('a SELECT that lost a byte is put back and flagged, so that a FLUSHDB after it hits its own database', async () => {
  const report = await onLog(aof(HEAD, Buffer.from('*2\r\n$6\r\nSELET\r\n$1\r\n1\r\n'), 'FLUSHDB'), SALVAGE);
  expect(report.after).toEqual(aof(HEAD, 'SELECT 1', 'FLUSHDB'));
  expect(report.findings).toContainEqual(
    expect.objectContaining({ code: 'salvage-database-unsure', message: expect.stringContaining('FLUSHDB') }),
  );
});

test('a replication mark, which a server refuses in an AOF, is dropped', async () => {
  const marked = aof(SNAPSHOT, Buffer.from('0123456789'.repeat(4)));
  expect(codesOf(await onLog(marked))).toEqual(['aof-bad-framing']);
  expect((await onLog(marked, { fix: true })).after).toEqual(SNAPSHOT);
});

test('--allow-missing warns of a snapshot that a server would ignore, and fails on a volume that is not there', async () => {
  const folder = scratch({ 'dump.rdb': SNAPSHOT });
  expect(codesOf(await checkAof(folder, { allowMissing: true }))).toEqual(['restart-with-care']);
  symlinkSync('not-mounted', join(folder, 'appendonlydir'));
  await expect(checkAof(folder, { allowMissing: true })).rejects.toMatchObject({ code: 'input-missing' });
});

test('a second unfinished transaction after an abandoned one goes too, and the writes between them stay', async () => {
  const damaged = aof(
    HEAD,
    'MULTI',
    'SET x 1',
    'SELECT 0',
    'SET later 1',
    'MULTI',
    'SET y 1',
    Buffer.from('*3\r\n'),
  );
  expect((await onLog(damaged, SALVAGE)).after).toEqual(aof(HEAD, 'SELECT 0', 'SET later 1'));
});

test('a refused --fix suggests --salvage first if that keeps more, and keeps the flags', async () => {
  const { next } = await onLog(between('junk'), { fix: true, target: 'redis-7.4' });
  expect(next).toEqual([
    expect.stringMatching(/--salvage .*--target redis-7.4/),
    expect.stringMatching(/--fix .*--target redis-7.4/),
  ]);
});

test('a long zeroed end is said to be gone already, and not to have held nothing', async () => {
  for (const options of [{}, { fix: true }]) {
    const { verdict } = await onLog(aof(HEAD, Buffer.alloc(8192)), options);
    expect(verdict).toMatch(/8.0 KB, which are zeros, was already gone/);
    expect(verdict).not.toMatch(/no committed|nothing that was committed/);
  }
});

test('a repair says to start the server, but first to save a snapshot that holds more than the log', async () => {
  const files = { 'appendonly.aof': aof(HEAD, Buffer.from('*3')) };
  expect((await onFolder(files, FIX)).verdict).toContain('Now start the server');
  expect((await onFolder({ ...files, 'dump.rdb': SNAPSHOT }, FIX)).verdict).toContain(
    'Now copy the snapshot',
  );
});

test.each([
  ['is sound', aof(HEAD, TAIL), []],
  ['is damaged in the middle', between('junk'), ['aof-bad-framing']],
  ['has lost its start', aof(Buffer.alloc(10), HEAD, TAIL), ['aof-zero-fill']],
])('a base named *.rdb that holds commands and %s is read as a log', async (_, base, codes) => {
  const name = 'a.aof.1.base.rdb';
  const files = { 'a.aof.manifest': manifestOf(name), [name]: base };
  expect(codesOf(await onFolder(files))).toEqual(codes);
  expect((await onFolder(files, SALVAGE)).after[name]).toBe(aof(HEAD, TAIL).toString());
});
