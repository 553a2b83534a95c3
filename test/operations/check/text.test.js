import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codesOf } from '../../support/cli.js';
import { fixture } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { FIX, onLog, onSnapshot, SALVAGE } from './run.js';

const SNAPSHOT = readFileSync(fixture('small', 'tiny.rdb'));
const LOG = aof(
  'SELECT 0',
  '#TS:1790000000',
  ['SET', 'dos', 'a\r\nb\r\n'],
  ['SET', 'naïve', '用户'],
  ['SET', 'empty', ''],
);
const WITH_LF = aof(LOG, ['SET', 'unix', 'a\nb\n'], 'DEL dos');

const replacing = (pattern, text) => (bytes) =>
  Buffer.from(bytes.toString('latin1').replace(pattern, text), 'latin1');
const marked = (bytes) => aof(Buffer.from('\ufeff'), bytes);
const toLf = replacing(/\r\n/g, '\n');
const addCr = replacing(/\n/g, '\r\n');
const toUtf16 = (bytes) => Buffer.from(`\ufeff${bytes}`, 'utf16le');

test.each([
  ['a byte order mark', marked],
  ['LF line ends', toLf],
  ['a CR before every LF', addCr],
  ['a CR before every lone LF', replacing(/(?<!\r)\n/g, '\r\n')],
  ['UTF-16', toUtf16],
  ['big-endian UTF-16', (bytes) => toUtf16(bytes).swap16()],
  ['UTF-16 from a single-byte reading', (bytes) => toUtf16(bytes.toString('latin1'))],
  ['a trailing LF', replacing(/$/, '\n')],
  ['a trailing CRLF', replacing(/$/, '\r\n')],
  ['a mark, LF line ends and a blank last line', (bytes) => aof(marked(toLf(bytes)), Buffer.from('\n'))],
  ['UTF-16 with a trailing line end', (bytes) => toUtf16(`${bytes}\r\n`)],
])('a log with %s is restored byte for byte', async (_, mangle) => {
  expect(new Set(codesOf(await onLog(mangle(WITH_LF))))).toEqual(new Set(['text-mangled']));
  expect(await onLog(mangle(WITH_LF), FIX)).toMatchObject({ exitCode: 0, after: WITH_LF });
});

test.each([
  ['one CR', replacing(/\r\n/g, '\r'), LOG],
  ['two CRs', replacing(/\n/g, '\r'), aof('#TS:1790000000', 'SELECT 0', ['SET', 'empty', ''])],
])('a log whose lines end in %s is restored byte for byte', async (_, mangle, log) => {
  expect((await onLog(mangle(log))).findings).toMatchObject([
    { code: 'text-mangled', message: expect.stringContaining('CR line ends') },
  ]);
  expect(await onLog(mangle(log), { fix: true })).toMatchObject({ exitCode: 0, after: log });
});

test('with CR line ends, a CR in a value that may have been an LF is not guessed at', async () => {
  const mangled = replacing(/\r?\n/g, '\r')(WITH_LF);
  expect(await onLog(mangled, FIX)).toMatchObject({ exitCode: 1, after: mangled });
  expect((await onLog(mangled, SALVAGE)).result.loss.suspectKeys).toEqual([{ key: 'unix' }]);
});

test('a value that held both kinds of line end is not guessed at by --fix, and is flagged by --salvage', async () => {
  const mangled = toLf(aof(LOG, ['SET', 'mixed', 'a\r\nb\nc']));
  expect(await onLog(mangled, FIX)).toMatchObject({
    exitCode: 1,
    after: mangled,
    verdict: expect.stringContaining('both kinds of line end'),
  });
  const { after, result } = await onLog(mangled, SALVAGE);
  expect(after).toEqual(aof(LOG, ['SET', 'mixed', 'a\nb\nc']));
  expect(result.loss.suspectKeys).toEqual([{ key: 'mixed' }]);
});

test('binary values that were saved as UTF-8 are lost, and the rest is salvaged', async () => {
  const mangled = Buffer.from(
    aof(LOG, ['SET', 'binary', Buffer.from([1, 0xff, 0xfe])], 'SET last 1').toString(),
  );
  expect(codesOf(await onLog(mangled, FIX))).toEqual(['text-mangled', 'aof-bad-framing', 'no-repair']);
  expect((await onLog(mangled, SALVAGE)).after).toEqual(aof(LOG, 'SET last 1'));
});

test.each([
  ['a byte order mark', marked],
  ['a CR before every LF', addCr],
  ['a conversion to UTF-8', (bytes) => Buffer.from(bytes.toString('latin1'))],
])('a snapshot with %s is restored, as its checksum proves', async (_, mangle) => {
  expect(codesOf(await onSnapshot(mangle(SNAPSHOT)))).toEqual(['text-mangled']);
  expect((await onSnapshot(mangle(SNAPSHOT), FIX)).after).toEqual(SNAPSHOT);
  expect((await onLog(mangle(aof(SNAPSHOT, LOG)), FIX)).after).toEqual(aof(SNAPSHOT, LOG));
});

test.each([
  ['saved as UTF-8', (bytes) => Buffer.from(bytes.toString())],
  ['with spaces for zeros', replacing(/\0/g, ' ')],
])('a snapshot %s is beyond repair, and is left alone', async (_, mangle) => {
  const report = await onSnapshot(mangle(SNAPSHOT), SALVAGE);
  expect([report.exitCode, codesOf(report), report.after]).toEqual([
    1,
    ['text-mangled', 'no-repair'],
    mangle(SNAPSHOT),
  ]);
});

test('a log that was read as Windows-1252 and saved as UTF-16 gets its bytes back', async () => {
  const original = aof(LOG.subarray(0, 23), ['SET', 'price', '5 €']);
  const mangled = toUtf16(original.toString('latin1').replace('\x82', '‚'));
  expect((await onLog(mangled, { fix: true })).after).toEqual(original);
});

test('replacement characters are never narrowed into bytes that fit the length', async () => {
  const mangled = marked(
    Buffer.from(aof(LOG.subarray(0, 23), ['SET', 'k', Buffer.from([97, 0x80, 0xff])]).toString()),
  );
  expect(await onLog(mangled, FIX)).toMatchObject({ exitCode: 1, after: mangled });
});

test('one length that fits a CRLF conversion by chance is not acted on unasked', async () => {
  const garbled = replacing('$12', '$11')(aof('SELECT 0', ['SET', 'k', 'line1\r\nline2'], 'SET a 1'));
  expect(await onLog(garbled, { fix: true })).toMatchObject({ exitCode: 4, after: garbled });
});

test('line ends are restored command by command, and salvage goes on after a value that was edited', async () => {
  const [before, after] = [aof('SELECT 0', 'SET a 1'), aof('SET b 2', 'SET c 3')];
  expect((await onLog(aof(before, toLf(after), LOG), FIX)).after).toEqual(aof(before, after, LOG));
  const edited = replacing('old', 'newer')(toLf(aof(before, 'SET edited old', after)));
  expect((await onLog(edited, FIX)).exitCode).toBe(1);
  expect((await onLog(edited, SALVAGE)).after).toEqual(aof(before, after));
});

test('the commands after a snapshot that an editor ruined are still salvaged', async () => {
  const commands = aof('SELECT 0', 'SET a 1', 'SET b 2');
  const withCrLf = aof(
    Buffer.from('REDIS0009\xfe\0\0\x04key1\x04a\r\nb\0\x04key2\x01v\xff12345678', 'latin1'),
    commands,
  );
  for (const mangled of [toLf(withCrLf), Buffer.from(aof(SNAPSHOT, commands).toString())]) {
    const { after, result } = await onLog(mangled, SALVAGE);
    expect(codesOf({ findings: result.repaired })).toContain('text-mangled');
    expect(after.subarray(-commands.length)).toEqual(commands);
  }
});
