import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { checkAof, checkRdb, diff, revert, rewriteOffline, undoFlushall, verify } from '../../src/index.js';
import { codesOf, kvtoolJson, LAUNCHER } from '../support/cli.js';
import { contentsOf, fixture, scratch } from '../support/files.js';
import { describeWithProgram } from '../support/packing.js';
import { times } from '../support/random.js';
import { aof } from '../support/resp.js';
import { bytes, header, key, select, str } from '../rdb/build.js';
import { tar } from '../support/tar.js';

const archive = (name) => readFileSync(fixture('archives', name));
const PLAIN = fixture('archives/dump.rdb');
const KEYS = 86;
const [BASE, INCREMENT, MANIFEST] = ['1.base.rdb', '1.incr.aof', 'manifest'].map(
  (ending) => `appendonlydir/appendonly.aof.${ending}`,
);
const multiPart = (base, increment) => ({
  [BASE]: base,
  [INCREMENT]: increment,
  [MANIFEST]: 'file appendonly.aof.1.base.rdb seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n',
});
const TORN = aof('SELECT 0', 'SET added 1', 'SET torn 2').subarray(0, -3);
const checked = (content, options) => checkRdb(join(scratch({ 'dump.rdb': content }), 'dump.rdb'), options);
const changed = (content, at, value) => Buffer.from(content).fill(value, at, at + 1);

describe.each(['vcs-lz4.rdb', 'vcs-zstd.rdb'])('%s', (name) => {
  const wrapped = archive(name);

  test('is a healthy snapshot with the data of the plain one, also inside archives', async () => {
    const report = await checked(wrapped);
    expect([codesOf(report), report.result.keys, report.result.checksum]).toEqual([[], KEYS, 'valid']);
    const folder = scratch({ 'dump.rdb': wrapped, 'a.tgz': gzipSync(tar([['dump.rdb', wrapped]])) });
    expect((await diff(PLAIN, join(folder, 'a.tgz'))).status).toBe('identical');
    expect((await verify([folder], { minKeys: KEYS })).result.counts.healthy).toBe(2);
    expect(kvtoolJson(['check-rdb', '-'], { input: wrapped }).result.keys).toBe(KEYS);
  });

  test('loads on no target, until it is rewritten', async () => {
    expect(codesOf(await checked(wrapped, { target: 'valkey-9.1' }))).toEqual(['target-cannot-load']);
    const output = join(scratch(), 'plain.rdb');
    await rewriteOffline(fixture('archives', name), { output, target: 'redis-8.8', keepExpired: true });
    expect((await checkRdb(output, { target: 'redis-8.8' })).result.keys).toBe(KEYS);
  });

  test('may have bytes after its frame', async () => {
    expect(codesOf(await checked(bytes(wrapped, 'trailing')))).toEqual(['rdb-trailing-bytes']);
  });

  test('as a base it is left alone while a torn end is repaired, in place or in a copy', async () => {
    const folder = scratch(multiPart(wrapped, TORN));
    const [before, output] = [contentsOf(folder), join(scratch(), 'copy')];
    expect((await checkAof(folder, { fix: true, output })).status).toBe('repaired');
    expect(readFileSync(join(output, 'appendonly.aof.1.base.rdb'))).toEqual(wrapped);
    expect((await checkAof(folder, { fix: true })).status).toBe('repaired');
    expect(contentsOf(folder)).toEqual({ ...before, [INCREMENT]: String(aof('SELECT 0', 'SET added 1')) });
    expect((await diff(PLAIN, folder)).result.counts).toMatchObject({ added: 1, same: KEYS });
    await revert(folder, { yes: true });
    expect(contentsOf(folder)).toEqual(before);
  });

  test('as a base it survives the loss of the manifest, and the undoing of a flush', async () => {
    const files = multiPart(wrapped, aof('SELECT 0', 'FLUSHALL', 'SET added 1'));
    const folder = scratch({ ...files, [MANIFEST]: '' });
    expect((await checkAof(folder, { salvage: true, yes: true })).status).toBe('repaired');
    expect((await undoFlushall(folder, { keepLaterWrites: true, yes: true })).exitCode).toBe(0);
    expect(readFileSync(join(folder, BASE))).toEqual(wrapped);
    expect((await diff(PLAIN, folder)).result.counts).toMatchObject({ added: 1, same: KEYS });
  });

  test('in front of a torn log it is repaired with no loss, and reverted', async () => {
    const folder = scratch({ 'appendonly.aof': bytes(wrapped, TORN) });
    const before = contentsOf(folder);
    expect((await checkAof(folder, { fix: true })).status).toBe('repaired');
    expect((await diff(PLAIN, folder)).result.counts).toMatchObject({ added: 1, same: KEYS });
    await revert(folder, { yes: true });
    expect(contentsOf(folder)).toEqual(before);
  });

  test('cut or corrupt, it is damage that no repair touches', async () => {
    for (const base of [wrapped.subarray(0, -2), wrapped.subarray(0, 5), changed(wrapped, 900, 0x55)]) {
      const folder = scratch(multiPart(base, TORN));
      const before = contentsOf(folder);
      const report = kvtoolJson(['check-aof', '--salvage', '--yes'], { cwd: folder });
      expect([report.exitCode, codesOf(report), contentsOf(folder)]).toEqual([
        1,
        ['archive-damaged'],
        before,
      ]);
    }
  });
});

test('with no checksum in the frame or in the snapshot, the report says so', async () => {
  expect(codesOf(await checked(archive('vcs-lz4-no-checksum.rdb')))).toEqual(['rdb-no-checksum']);
});

test.each([
  ['version', 3, 2],
  ['codec', 4, 3],
  ['reserved byte', 5, 1],
  ['kind of stream', 6, 2],
])('another %s gets no verdict, and no repair', (_field, at, value) => {
  const cwd = scratch(multiPart(changed(archive('vcs-lz4.rdb'), at, value), TORN));
  const before = contentsOf(cwd);
  expect(kvtoolJson(['check-aof', '--salvage', '--yes'], { cwd }).exitCode).toBe(3);
  expect(contentsOf(cwd)).toEqual(before);
});

describeWithProgram('lz4', () => {
  test('the advice for a cut frame saves the keys before the cut', () => {
    const keys = times(20_000, (i) => key(0, `key:${i}`, str(`value ${i * i}`)));
    const input = bytes(header(11), select(0), keys, 0xff, Buffer.alloc(8));
    const cwd = scratch({
      'dump.rdb': bytes('VCS\x01\x01\0\x01', execSync('lz4 -qc -B4', { input }).subarray(0, -100)),
    });
    const [{ advice }] = kvtoolJson(['check-rdb'], { cwd }).findings;
    const command = advice.slice(advice.indexOf('tail')).replace('kvtool', `node ${LAUNCHER}`);
    execSync(command, { cwd, stdio: 'pipe' });
    expect(kvtoolJson(['check-rdb', 'salvaged.rdb'], { cwd }).result.keys).toBeGreaterThan(15_000);
  });
});
