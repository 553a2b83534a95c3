import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkAof, checkRdb, revert, rewriteOffline, undoFlushall, verify } from '../../src/index.js';
import { realLoad } from '../model/releases/loads.js';
import { FLAWED_STREAMS, payload, SLOT_IMPORT, stream } from '../model/releases/samples.js';
import { FIX, onLog, onSnapshot, SALVAGE } from '../operations/check/run.js';
import { aux, bytes, key, patched, select, snapshot, str } from '../rdb/build.js';
import { contentsOf, scratch } from '../support/files.js';
import { seeded, times } from '../support/random.js';
import { aof } from '../support/resp.js';
import { describeWithReleases } from '../support/server.js';

const codes = ({ findings }) => findings.map(({ code }) => code);
const text = (name) => key(0, name, str('some value'));
const entry = (sequence) => ({ id: [5, sequence], fields: ['f', 'v'] });
const [FLAWED, SOUND] = [FLAWED_STREAMS['an emptied node'], stream([[entry(2), entry(3)]], 2)];
const savedBy = (version, rdbVersion, value, filler = []) =>
  snapshot(
    [aux('redis-ver', version), select(0), text('a'), filler, key(15, 'jobs', value), text('z')],
    rdbVersion,
  );
const [REFUSED, CURED] = [FLAWED, SOUND].map((value) => savedBy('8.8.0', 14, value));

describe('a stream that its own writer refuses', () => {
  test('fails the check and verify, which name the key and the cure', async () => {
    const report = await onSnapshot(REFUSED);
    expect(report).toMatchObject({
      status: 'unfit',
      exitCode: 1,
      findings: [{ code: 'target-cannot-load', key: 'jobs' }],
    });
    expect(report.next).toEqual([expect.stringMatching(/check-rdb .* --fix$/)]);
    expect((await verify([scratch({ 'dump.rdb': REFUSED })])).exitCode).toBe(1);
  });

  test('is mended with no consent, every other byte stays, and revert takes it back', async () => {
    const folder = scratch({ 'dump.rdb': REFUSED });
    const report = await checkRdb(folder, { fix: true });
    expect(report).toMatchObject({
      status: 'repaired',
      exitCode: 0,
      result: { repaired: [{ key: 'jobs' }] },
    });
    expect(contentsOf(folder)).toEqual({ 'dump.rdb': CURED.toString('latin1') });
    await revert(join(folder, 'dump.rdb'), { yes: true });
    expect(contentsOf(folder)).toEqual({ 'dump.rdb': REFUSED.toString('latin1') });
  });

  test('is left alone, with a warning, where its writer loads it', async () => {
    const file = savedBy('7.4.1', 12, FLAWED);
    const report = await onSnapshot(file, FIX);
    expect([report.exitCode, codes(report), report.after]).toEqual([0, ['upgrade-blocked'], file]);
    expect((await onSnapshot(file, { ...FIX, target: 'redis-8.8' })).after).toEqual(
      savedBy('7.4.1', 12, SOUND),
    );
  });

  test('is left alone for a target that could not load the result either', async () => {
    const file = snapshot([SLOT_IMPORT, key(15, 'jobs', FLAWED)], 80);
    const report = await onSnapshot(file, { ...FIX, target: 'redis-8.8' });
    expect([report.exitCode, report.after]).toEqual([1, file]);
  });

  test('stays without a checksum if it had none', async () => {
    const unsummed = (file) => patched(file, -8, Buffer.alloc(8));
    expect((await onSnapshot(unsummed(REFUSED), FIX)).after).toEqual(unsummed(CURED));
  });

  test('is mended along with a wrong byte, and with a torn end', async () => {
    expect((await onSnapshot(patched(REFUSED, -12, 'X'), FIX)).after).toEqual(CURED);
    const report = await onLog(bytes(REFUSED, aof('SET k v'), '*3\r\n$3\r\nSE'), FIX);
    expect([report.exitCode, report.after]).toEqual([0, bytes(CURED, aof('SET k v'))]);
  });

  test('is mended by a salvage that finds it after the damage', async () => {
    const file = savedBy(
      '8.8.0',
      14,
      FLAWED,
      times(60, (index) => text(`key:${index}`)),
    );
    const report = await onSnapshot(patched(file, 200, Buffer.alloc(100)), SALVAGE);
    expect([report.exitCode, report.after.includes(SOUND)]).toEqual([0, true]);
  });
});

describe('VADD with CAS', () => {
  const vadd = (...options) => ['VADD', 'v', 'VALUES', 2, 1, 2, 'cas', ...options];

  test('loses the option, and never an element or an attribute of that name', async () => {
    const log = aof(vadd('CAS'), 'MULTI', vadd('SETATTR', 'CAS', 'cas', 'EF', 9, 'Q8'), 'EXEC', vadd());
    const report = await onLog(log, { fix: true });
    expect(report.after).toEqual(aof(vadd(), 'MULTI', vadd('SETATTR', 'CAS', 'EF', 9, 'Q8'), 'EXEC', vadd()));
    expect(report.exitCode).toBe(0);
  });

  test('is found in a command too large to hold', async () => {
    const large = ['VADD', 'v', 'VALUES', 60000, ...times(60000, () => '0.123456789012345'), 'e'];
    expect((await onLog(aof([...large, 'CAS']), FIX)).after.equals(aof(large))).toBe(true);
  });

  test('does not stop an undo, which passes it on as a warning', async () => {
    const report = await undoFlushall(scratch({ 'appendonly.aof': aof(vadd('CAS'), 'FLUSHALL') }), {
      yes: true,
    });
    expect(report.exitCode).toBe(0);
    expect(report.findings).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining('CAS') }),
    );
  });
});

describe('RESTORE with a wrong checksum', () => {
  const logOf = (dump) => aof('SELECT 3', ['RESTORE', 'k', 0, dump], 'SET later 1');
  const dump = payload([0, str('hello world')], 10);

  test.each([0, 5, dump.length - 10, dump.length - 1])('gets its one wrong byte back, at %i', async (at) => {
    const log = logOf(patched(dump, at, dump[at] ^ 0x21));
    const report = await onLog(log);
    expect(report.exitCode).toBe(1);
    expect(report.findings[1]).toMatchObject({ code: 'command-failed', offset: 23, db: 3, key: 'k' });
    const fixed = await onLog(log, { fix: true });
    expect([fixed.exitCode, codes(fixed), fixed.after]).toEqual([0, [], logOf(dump)]);
  });

  test('gets it back in a payload too large to hold', async () => {
    const large = payload([0, str(seeded(1).bytes(1_200_000))], 10);
    const report = await onLog(logOf(patched(large, 1_100_000, large[1_100_000] ^ 1)), FIX);
    expect(report.after.equals(logOf(large))).toBe(true);
  });

  test('is never dropped if more is wrong, and a rewrite is suggested', async () => {
    const log = logOf(patched(dump, 2, 'XY'));
    const report = await onLog(log, FIX);
    expect([report.exitCode, report.after]).toEqual([1, log]);
    expect(report.next).toEqual([expect.stringContaining('rewrite-offline')]);
  });
});

describe('an unfinished slot import', () => {
  const file = snapshot([aux('valkey-ver', '9.1.0'), SLOT_IMPORT, text('k')], 80);
  const configured = (line) => {
    const folder = scratch({ 'dump.rdb': file, 'valkey.conf': `${line}\n` });
    return checkRdb(folder, { config: join(folder, 'valkey.conf'), target: 'valkey-9.1' });
  };

  test('is only a warning for its writer, and nothing in cluster mode', async () => {
    const report = await onSnapshot(file, FIX);
    expect([report.exitCode, codes(report), report.after]).toEqual([0, ['needs-cluster-mode'], file]);
    expect(codes(await configured('cluster-enabled yes'))).toEqual([]);
    expect(codes(await configured('cluster-enabled no'))).toEqual(['target-cannot-load']);
  });

  test('is taken out for a named target, but only with consent', async () => {
    expect((await onSnapshot(file, { fix: true, target: 'valkey-9.1' })).exitCode).toBe(4);
    const { after } = await onSnapshot(file, { ...FIX, target: 'valkey-9.1' });
    expect(after).toEqual(snapshot([aux('valkey-ver', '9.1.0'), text('k')], 80));
  });
});

const STREAM = ['XADD s 1-1 f v', 'XADD s 2-1 f v'];
const CURABLE = [
  ...Object.entries(FLAWED_STREAMS).map(([name, value]) => [
    name,
    'redis-8.8',
    savedBy('7.4.1', 12, value),
    true,
  ]),
  ['a slot import', 'valkey-9.1', snapshot([SLOT_IMPORT, text('k')], 80), true],
  ['VADD with CAS', 'redis-8.8', aof('VADD v VALUES 2 1 2 e', 'VADD v VALUES 2 3 4 f CAS'), true],
  ['XTRIM with DELREF', 'valkey-9.1', aof(...STREAM, 'XTRIM s MAXLEN 1 DELREF'), false],
  [
    'SET with IFEQ, after a timestamp',
    'redis-6.2',
    aof('#TS:1700000000', 'SET k v', 'SET k w IFEQ v'),
    false,
  ],
  ['RESTORE of a newer version', 'redis-7.0', aof(['RESTORE', 'k', 0, payload([0, str('v')], 12)]), false],
  ['RESTORE of an emptied node', 'redis-8.8', aof(['RESTORE', 'k', 0, payload([15, FLAWED], 9)]), false],
];

describeWithReleases(
  [...new Set(CURABLE.map(([, target]) => target))],
  'a real server loads the cure',
  () => {
    test.each(CURABLE)('of %s, for %s', async (_name, target, content, isFixable) => {
      const isSnapshot = /^[RV]/.test(content.toString('latin1', 0, 1));
      const [name, check] = isSnapshot ? ['dump.rdb', checkRdb] : ['appendonly.aof', checkAof];
      const loadOf = (folder) =>
        realLoad(target, { [name]: Buffer.from(contentsOf(folder)[name], 'latin1') });
      const [folder, rewritten] = [scratch({ [name]: content }), scratch()];
      expect((await loadOf(folder)).outcome).not.toBe('loads');

      expect((await rewriteOffline(folder, { target, output: join(rewritten, name) })).exitCode).toBe(0);
      const ofRewrite = await loadOf(rewritten);
      expect(ofRewrite.outcome).toBe('loads');

      expect((await check(folder, { ...FIX, target })).exitCode).toBe(isFixable ? 0 : 1);
      if (!isFixable) return;
      const ofFix = await loadOf(folder);
      expect(ofFix.outcome).toBe('loads');
      expect(Object.keys(ofFix.saved()).sort()).toEqual(Object.keys(ofRewrite.saved()).sort());
    });
  },
);
