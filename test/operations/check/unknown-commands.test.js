import { describe, expect, test } from 'vitest';
import { verify } from '../../../src/operations/verify/index.js';
import { codesOf } from '../../support/cli.js';
import { scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { FIX, manifestOf, onFolder, onLog, SALVAGE } from './run.js';

const [HEAD, TAIL] = [aof('SELECT 0', 'SET a 1'), aof('SET b 2')];
const TORN = Buffer.from('*3\r\n$3\r\nSE');

describe.each([
  ['is used once, and is like no other', aof('store7 k v'), 1],
  ['is a near miss, but recurs', aof('FSET k v', 'FSET k w'), 2],
  ['is a near miss of a command that takes other arguments', aof('FSET'), 1],
  ['is a long random word', aof(`${'b840fc02d5'.repeat(10)} k v`), 1],
  ['is not ASCII', aof('LÖSCHEN k'), 1],
  ['recurs with a control character', aof('\x01put k v', '\x01put k v'), 2],
  ['is a subcommand', aof('XGROUP REWIND s g'), 1],
])('a command whose name %s', (_, commands, count) => {
  const log = aof(HEAD, commands, TAIL);

  test('is counted, and no repair drops it', async () => {
    for (const options of [{}, FIX, SALVAGE]) {
      expect(await onLog(log, options)).toMatchObject({
        exitCode: 1,
        findings: [{ code: 'aof-unknown-command', offset: HEAD.length }],
        result: { commands: 3 + count },
        after: log,
      });
    }
  });

  test('does not keep a torn end from being cut', async () => {
    const report = await onLog(aof(log, TORN), { fix: true });
    expect([report.exitCode, codesOf(report), report.after]).toEqual([1, ['aof-unknown-command'], log]);
  });

  test('can be allowed, or dropped, by the name that is suggested', async () => {
    const [suggestion] = (await onLog(log)).next;
    const names = [/--allow-command '?([^']+)/.exec(suggestion)[1]];
    expect((await onLog(log, { allowCommands: names })).exitCode).toBe(0);
    expect(await onLog(log, { dropCommands: names })).toMatchObject({ exitCode: 4, after: log });
    expect(await onLog(log, { dropCommands: names, yes: true })).toMatchObject({
      exitCode: 0,
      result: { loss: { commandsDropped: count } },
      after: aof(HEAD, TAIL),
    });
  });
});

test.each(['SEU k v', 'S\0\0 k v', 'JSONxSET k . 1'])('%j, used once, is damage', async (garbled) => {
  const sound = aof(HEAD, 'JSON.SET k . 1');
  expect(await onLog(aof(sound, garbled, TAIL), SALVAGE)).toMatchObject({
    exitCode: 0,
    after: aof(sound, TAIL),
  });
});

test('uses in different parts count together', async () => {
  const [first, second] = ['a.aof.1.incr.aof', 'a.aof.2.incr.aof'];
  const part = aof('SELECT 0', 'FSET k v');
  const files = { 'a.aof.manifest': manifestOf(first, second), [first]: part, [second]: part };
  expect(await onFolder(files, SALVAGE)).toMatchObject({ exitCode: 1, after: { [second]: part.toString() } });
});

test('a cut that leaves one use of a near miss is not taken back', async () => {
  const kept = aof(HEAD, 'FSET k v');
  expect(await onLog(aof(kept, Buffer.from('junk'), 'FSET k w'), FIX)).toMatchObject({
    exitCode: 1,
    after: kept,
  });
});

test('the log resumes at an unknown command, so a garbled length before one is no torn end', async () => {
  const later = aof('put b 1', 'put c 2');
  const damaged = aof(HEAD, Buffer.from('*3\r\n$3\r\nput\r\n$1\r\nk\r\n$911\r\nv\r\n'), later);
  expect(await onLog(damaged, { fix: true })).toMatchObject({ exitCode: 4, after: damaged });
  expect((await onLog(damaged, SALVAGE)).after).toEqual(aof(HEAD, later));
});

test('transactions that a renamed EXEC may close are not cut as unfinished', async () => {
  const log = aof(HEAD, 'MULTI', 'SET x 1', 'commit7', TAIL);
  for (const options of [FIX, SALVAGE]) {
    expect(await onLog(log, options)).toMatchObject({
      exitCode: 1,
      after: log,
      next: [expect.stringContaining('--rename-command EXEC=COMMIT7')],
    });
  }
  expect((await onLog(log, { renameCommands: ['EXEC=COMMIT7'] })).exitCode).toBe(0);
});

test('a command that servers have cannot be dropped', async () => {
  await expect(onLog(HEAD, { dropCommands: ['SET'] })).rejects.toMatchObject({ code: 'usage' });
});

test.each([
  ['store7 k v', 'unfit'],
  ['SEU k v', 'damaged'],
])('verify calls a log with %j %s', async (command, status) => {
  expect(await verify([scratch({ 'a.aof': aof(HEAD, command) })])).toMatchObject({ exitCode: 1, status });
});
