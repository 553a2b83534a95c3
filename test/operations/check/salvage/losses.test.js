import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { checkRdb } from '../../../../src/operations/check/index.js';
import { setKey, snapshotOf, stringKey, stringKeys, withBlock } from '../../../rdb/salvage/snapshots.js';
import { elementsOf } from '../../../rdb/salvage/trial.js';
import { codesOf } from '../../../support/cli.js';
import { scratch } from '../../../support/files.js';
import { times } from '../../../support/random.js';
import { aof } from '../../../support/resp.js';
import { onFolder, onLog, onSnapshot, manifestOf, SALVAGE } from '../run.js';
import { keysOf } from './score.js';

const MEMBERS = times(3000, (i) => `member-${10000 + i}`);
const LARGE = setKey('large', MEMBERS);
const WHOLE = snapshotOf({ 0: [...stringKeys('user', 30, 1), LARGE, ...stringKeys('user', 30, 2, 30)] });
const HOLED = withBlock(WHOLE, { start: 16384, end: 20480 });
const PARTIAL = { ...SALVAGE, partialKeys: true };

const linesOf = (path) => readFileSync(path, 'utf8').trimEnd().split('\n').map(JSON.parse);

describe('--partial-keys', () => {
  test('is offered with what it would save', async () => {
    const { result, verdict, after } = await onSnapshot(HOLED, SALVAGE);
    const [{ readable, ...partial }] = result.loss.partialKeys;
    expect(partial).toMatchObject({ key: 'large', type: 'set', isKept: false, missing: 3000 - readable });
    expect(verdict).toContain(`--partial-keys would keep ${readable.toLocaleString('en')} elements`);
    expect(keysOf(after)).toHaveLength(60);
  });

  test('keeps the members around the hole, flags the key, and counts only the hole as lost', async () => {
    const report = await onSnapshot(HOLED, PARTIAL);
    const { loss, lostBytes } = report.result;
    const kept = elementsOf(report.after);
    expect(MEMBERS).toEqual(expect.arrayContaining(kept));
    expect(loss).toMatchObject({
      keysKept: 61,
      keysMissing: 0,
      partialKeys: [{ isKept: true, readable: kept.length }],
    });
    expect(loss.suspectKeys).toContainEqual({ db: 0, key: 'large' });
    expect(codesOf(report)).toContain('salvage-partial-key');
    expect([lostBytes, loss.ranges.map(({ length }) => length)]).toEqual([
      13 * (3000 - kept.length),
      [lostBytes],
    ]);
    expect(lostBytes).toBeLessThan(4096 + 5 * 13);
  });

  test('works on a base, and in front of a log', async () => {
    const log = aof('SELECT 0', 'SET later 1');
    const hybrid = await onLog(aof(HOLED, log), PARTIAL);
    expect([hybrid.exitCode, keysOf(hybrid.after).length, hybrid.after.subarray(-log.length)]).toEqual([
      0,
      61,
      log,
    ]);
    const [base, incr] = ['a.aof.1.base.rdb', 'a.aof.1.incr.aof'];
    const parts = await onFolder(
      { 'a.aof.manifest': manifestOf(base, incr), [base]: HOLED, [incr]: log },
      PARTIAL,
    );
    expect(parts).toMatchObject({
      exitCode: 0,
      result: { loss: { keysKept: 61, partialKeys: [{ key: 'large' }] } },
    });
  });

  test('is the next step when the only key is cut', async () => {
    const cut = snapshotOf({ 0: [LARGE] }).subarray(0, 20000);
    expect((await onSnapshot(cut)).next).toEqual([expect.stringContaining('--salvage --partial-keys')]);
    expect(await onSnapshot(cut, SALVAGE)).toMatchObject({ exitCode: 1, after: cut });
    expect(elementsOf((await onSnapshot(cut, PARTIAL)).after)).toEqual(MEMBERS.slice(0, 1533));
  });

  test.each([{ partialKeys: true }, { lossList: 'x' }])(
    'needs --salvage, as --loss-list does (%o)',
    async (options) => {
      await expect(onSnapshot(HOLED, options)).rejects.toMatchObject({ code: 'usage' });
    },
  );
});

describe('--loss-list', () => {
  function inFolder(bytes) {
    const folder = scratch({ 'dump.rdb': bytes });
    return { path: join(folder, 'dump.rdb'), lossList: join(folder, 'losses.jsonl') };
  }

  test('goes on where the report stops', async () => {
    const many = snapshotOf({ 0: times(15000, (i) => stringKey(`user:${10000 + i}`, 'x'.repeat(20))) });
    const damaged = Buffer.from(many);
    const hit = keysOf(many).filter((_, index) => index % 12 === 11);
    for (const { start } of hit) damaged[start + 12] = 0x90;
    const { path, lossList } = inFolder(damaged);
    const { result } = await checkRdb(path, { ...SALVAGE, lossList });
    const [header, ...entries] = linesOf(lossList);
    const ofKind = (wanted) => entries.filter(({ kind }) => kind === wanted);
    expect(header).toEqual({ kind: 'header', format: 'kvtool-loss-list', version: 1 });
    expect([result.lossList, result.loss.ranges.length, result.loss.suspectKeys.length]).toEqual([
      lossList,
      1000,
      1000,
    ]);
    expect(ofKind('lost-range').map(({ offset }) => offset)).toEqual(hit.map(({ start }) => start));
    expect(ofKind('lost-range').reduce((sum, { length }) => sum + length, 0)).toBe(result.lostBytes);
    expect(ofKind('suspect-key').length).toBeGreaterThan(1200);
  });

  test("names a key as lost, or as partial, and takes a dry run's list for its own", async () => {
    const { path, lossList } = inFolder(HOLED);
    await checkRdb(path, { salvage: true, dryRun: true, lossList });
    expect(linesOf(lossList)).toContainEqual(expect.objectContaining({ kind: 'lost-key', key: 'large' }));
    await checkRdb(path, { ...PARTIAL, dryRun: true, force: true, lossList });
    expect(linesOf(lossList)).toContainEqual(expect.objectContaining({ kind: 'partial-key', key: 'large' }));
    expect((await checkRdb(path, { ...PARTIAL, lossList })).status).toBe('repaired');
  });

  test('replaces no other file, and never the input', async () => {
    const { path, lossList } = inFolder(HOLED);
    writeFileSync(lossList, 'mine');
    for (const options of [{ lossList }, { lossList: path, force: true }])
      await expect(checkRdb(path, { ...SALVAGE, ...options })).rejects.toMatchObject({
        code: 'output-exists',
      });
    expect([readFileSync(lossList, 'utf8'), readFileSync(path)]).toEqual(['mine', HOLED]);
  });
});

describe('with no writable TMPDIR', () => {
  afterEach(() => vi.unstubAllEnvs());

  test('an archive is unpacked beside the output, and nothing else is left there', async () => {
    const [input, folder] = [join(scratch({ 'dump.rdb.gz': gzipSync(HOLED) }), 'dump.rdb.gz'), scratch()];
    vi.stubEnv('TMPDIR', join(folder, 'absent'));
    const report = await checkRdb(input, { salvage: true, output: join(folder, 'saved.rdb') });
    expect([report.exitCode, readdirSync(folder), existsSync(process.env.TMPDIR)]).toEqual([
      0,
      ['saved.rdb'],
      false,
    ]);
  });
});
