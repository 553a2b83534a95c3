import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkAof } from '../../../src/operations/check/index.js';
import { rewriteOffline } from '../../../src/operations/rewrite/index.js';
import { codesOf } from '../../support/cli.js';
import { fixture, scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { FIX, manifestOf, onFolder, SALVAGE } from './run.js';

const [MANIFEST, BASE, FIRST, SECOND] = ['manifest', '2.base.rdb', '2.incr.aof', '3.incr.aof'].map(
  (ending) => `a.aof.${ending}`,
);
const PARTS = {
  [BASE]: readFileSync(fixture('small', 'tiny.rdb')),
  [FIRST]: aof('SELECT 0', 'SET a 1'),
  [SECOND]: aof('SELECT 0', 'SET b 1'),
};
const SOUND = manifestOf(BASE, FIRST, SECOND);
const without = (name) => Object.fromEntries(Object.entries(PARTS).filter(([other]) => other !== name));

test('comments, quoted names, history and unknown keys are sound', async () => {
  const manifest = `# note\nfile "my base.rdb" seq 1 type b\nfile gone.aof seq 1 type h\nfile ${FIRST} seq 2 type i startoffset 7\r\n`;
  const report = await onFolder({ [MANIFEST]: manifest, 'my base.rdb': PARTS[BASE], [FIRST]: PARTS[FIRST] });
  expect([report.findings, report.result.commands]).toEqual([[], 2]);
});

test.each([
  ['lost', undefined],
  ['empty', ''],
  ['zeroed', '\0'.repeat(SOUND.length)],
  ['cut inside a line', SOUND.slice(0, -12)],
  ['cut before a line end', manifestOf(BASE, FIRST).trimEnd()],
  ['without its last line end', SOUND.trimEnd()],
  ['with a byte order mark and a blank line', `\ufeff${SOUND}\n`],
  ['in UTF-16', Buffer.from(`\ufeff${SOUND}`, 'utf16le')],
])('a manifest that is %s is written anew', async (_, content) => {
  const files = { ...PARTS, ...(content !== undefined && { [MANIFEST]: content }) };
  expect(codesOf(await onFolder(files))[0]).toBe('manifest-invalid');
  expect(await onFolder(files, { fix: true })).toMatchObject({ exitCode: 0, after: { [MANIFEST]: SOUND } });
});

test('a lost manifest and a torn end are repaired in one run', async () => {
  const { after } = await onFolder(
    { ...PARTS, [SECOND]: aof(PARTS[SECOND], Buffer.from('*3\r\n$')) },
    { fix: true },
  );
  expect(after).toMatchObject({ [MANIFEST]: SOUND, [SECOND]: PARTS[SECOND].toString() });
});

test.each([
  ['two bases', { ...PARTS, 'a.aof.1.base.rdb': PARTS[BASE] }],
  ['no base', without(BASE)],
  ['a gap', { ...PARTS, 'a.aof.5.incr.aof': '' }],
  ['a part that may be older than the base', { ...PARTS, 'a.aof.1.incr.aof': aof('INCR n') }],
])('with %s, only --salvage rebuilds the manifest, and calls it a guess', async (_, parts) => {
  const files = { ...parts, [MANIFEST]: '' };
  expect(await onFolder(files, FIX)).toMatchObject({ exitCode: 1, after: { [MANIFEST]: '' } });
  const salvaged = await onFolder(files, SALVAGE);
  expect([salvaged.exitCode, codesOf(salvaged)]).toEqual([0, expect.arrayContaining(['salvage-unverified'])]);
  expect(salvaged.after[MANIFEST]).not.toContain('a.aof.1.');
});

test('a missing part stops --fix; --salvage goes on without it and says so', async () => {
  const files = { ...without(FIRST), [MANIFEST]: SOUND };
  expect(codesOf(await onFolder(files, FIX))).toEqual(['manifest-missing-part', 'no-repair']);
  expect((await onFolder(files, { salvage: true })).exitCode).toBe(4);
  expect(await onFolder(files, SALVAGE)).toMatchObject({
    after: { [MANIFEST]: manifestOf(BASE, SECOND) },
    result: { loss: { missingParts: [FIRST] } },
  });
});

test.each([
  ['its last line', [BASE, FIRST]],
  ['the lines of all incremental files', [BASE]],
  ['the line of its base', [FIRST, SECOND]],
  ['all but a middle line', [FIRST]],
])('a manifest that lost %s gets them back unasked', async (_, names) => {
  const files = { ...PARTS, [MANIFEST]: manifestOf(...names) };
  expect(await onFolder(files)).toMatchObject({ exitCode: 1, next: [expect.stringContaining('--fix')] });
  expect(await onFolder(files, { fix: true })).toMatchObject({
    exitCode: 0,
    findings: [],
    after: { [MANIFEST]: SOUND },
  });
});

test('a part below those that are named could be a leftover, and is named only after a yes', async () => {
  const files = { ...PARTS, [MANIFEST]: manifestOf(BASE, SECOND) };
  expect((await onFolder(files, { fix: true })).exitCode).toBe(4);
  expect((await onFolder(files, FIX)).after[MANIFEST]).toBe(SOUND);
});

test('if a server has written on without the lost line, the order of the parts is a guess', async () => {
  const later = 'a.aof.1.incr.aof';
  const files = { ...PARTS, [later]: aof('SET a 2'), [MANIFEST]: manifestOf(BASE, later) };
  expect(codesOf(await onFolder(files, FIX))).toContain('no-repair');
  expect(codesOf(await onFolder(files, SALVAGE))).toContain('salvage-unverified');
});

test.each([
  ['is older than the base', { 'a.aof.1.incr.aof': aof('INCR n') }],
  ['is an older base', { 'a.aof.1.base.rdb': PARTS[BASE] }],
  ['is empty', { 'a.aof.4.incr.aof': '' }],
])('a part that the manifest does not name, and that %s, is only pointed out', async (_, orphan) => {
  const report = await onFolder({ ...PARTS, ...orphan, [MANIFEST]: SOUND }, FIX);
  expect([report.exitCode, codesOf(report), report.after[MANIFEST]]).toEqual([
    0,
    ['manifest-orphan-part'],
    SOUND,
  ]);
});

test('the parts of a later generation are pointed out, and not added to an earlier one', async () => {
  const later = { 'a.aof.3.base.rdb': PARTS[BASE] };
  const { findings, exitCode } = await onFolder({ ...PARTS, ...later, [MANIFEST]: manifestOf(BASE, FIRST) });
  expect([exitCode, findings]).toMatchObject([
    0,
    expect.arrayContaining([expect.objectContaining({ message: expect.stringContaining('later writes') })]),
  ]);
});

test('a manifest cannot name a file outside its folder', async () => {
  const folder = scratch({
    'secret.aof': aof('SET k v'),
    [`log/${MANIFEST}`]: 'file ../secret.aof seq 1 type i\n',
  });
  const report = await checkAof(join(folder, 'log'), FIX);
  expect([codesOf(report), report.result.commands]).toEqual([['manifest-invalid', 'no-repair'], 0]);
});

test('a torn end in an earlier part is not harmless, however that part is named', async () => {
  const files = { ...PARTS, [MANIFEST]: SOUND, [FIRST]: PARTS[FIRST].subarray(0, -3) };
  expect((await onFolder(files, { fix: true })).exitCode).toBe(4);
  expect((await checkAof(join(scratch(files), FIRST), { fix: true })).exitCode).toBe(4);
  const fixed = await onFolder(files, FIX);
  expect([Object.keys(fixed.after), fixed.after[MANIFEST]]).toEqual([
    [BASE, FIRST, MANIFEST],
    manifestOf(BASE, FIRST),
  ]);
  expect((await onFolder(files, SALVAGE)).after).toMatchObject({
    [FIRST]: aof('SELECT 0').toString(),
    [SECOND]: PARTS[SECOND].toString(),
  });
});

test.each([
  ['cut', PARTS[BASE].subarray(0, -200), 'rdb-truncated'],
  ['empty', '', 'rdb-truncated'],
  ['a web page', '<html>Not found</html>', 'format-unknown'],
])('a base that is %s is never cut by --fix, and --salvage keeps the log', async (_, base, code) => {
  const files = { ...PARTS, [MANIFEST]: SOUND, [BASE]: base };
  expect(codesOf(await onFolder(files, FIX))).toEqual([code, 'no-repair']);
  expect(await onFolder(files, SALVAGE)).toMatchObject({ exitCode: 0, result: { commands: 4 } });
});

test('a base of commands that ends early is no crash, and is not cut unasked', async () => {
  const base = 'a.aof.2.base.aof';
  const files = { [MANIFEST]: manifestOf(base, FIRST), [base]: PARTS[FIRST].subarray(0, -3), [FIRST]: '' };
  expect((await onFolder(files)).verdict).toContain('an unknown amount is gone');
  expect((await onFolder(files, { fix: true })).exitCode).toBe(4);
  expect((await checkAof(join(scratch(files), base), { fix: true })).exitCode).toBe(4);
});

test('a part that what is left of the manifest calls history is not loaded again', async () => {
  const left = `${manifestOf(BASE)}file ${FIRST} seq 2 type h\nfile a.aof.3.in`;
  expect((await onFolder({ ...PARTS, [MANIFEST]: left }, FIX)).after[MANIFEST]).toBe(
    `${manifestOf(BASE)}file ${FIRST} seq 2 type h\n${manifestOf(SECOND)}`,
  );
});

test('the newest part is no history, whatever its line says', async () => {
  const files = { ...PARTS, [MANIFEST]: SOUND.replace(/i\n$/, 'h\n') };
  expect((await onFolder(files, { fix: true })).exitCode).toBe(4);
  expect((await onFolder(files, FIX)).after[MANIFEST]).toBe(SOUND);
});

test('a lone part numbered below the base is taken only after a yes', async () => {
  const files = { [BASE]: PARTS[BASE], 'a.aof.1.incr.aof': PARTS[FIRST] };
  expect((await onFolder(files, { fix: true })).exitCode).toBe(4);
  expect((await onFolder(files, FIX)).exitCode).toBe(0);
});

test.each([
  ['was copied before a rewrite ended', manifestOf('a.aof.1.base.rdb', 'a.aof.1.incr.aof', FIRST)],
  ['has a wrong letter', SOUND.replace('2.base.rdb', '2.base.rdx')],
])('where the manifest %s, --salvage takes the parts that are there', async (_, manifest) => {
  const files = { ...PARTS, [MANIFEST]: manifest };
  expect((await onFolder(files, FIX)).exitCode).toBe(1);
  expect((await onFolder(files, SALVAGE)).after[MANIFEST]).toBe(SOUND);
});

test('a part that is named by itself is said to be one, and is not truncated under the later ones', async () => {
  const path = join(scratch({ ...PARTS, [MANIFEST]: SOUND }), FIRST);
  expect(codesOf(await checkAof(path))).toEqual(['aof-one-part']);
  await expect(checkAof(path, { truncateToOffset: '23', yes: true })).rejects.toMatchObject({
    code: 'usage',
  });
});

test.each(['\n', '\ufeff'])('an empty part to which an editor added %j is restored', async (text) => {
  const files = { ...PARTS, [MANIFEST]: SOUND, [SECOND]: text };
  expect(codesOf(await onFolder(files))).toEqual(['text-mangled']);
  expect((await onFolder(files, { fix: true })).after[SECOND]).toBe('');
});

test('a command that reads the data says which part a lost line kept it from', async () => {
  const folder = scratch({ ...PARTS, [MANIFEST]: manifestOf(BASE, FIRST) });
  const { findings } = await rewriteOffline(folder, { output: join(scratch(), 'new.rdb') });
  expect(findings).toContainEqual(
    expect.objectContaining({ code: 'manifest-orphan-part', file: join(folder, SECOND) }),
  );
});
