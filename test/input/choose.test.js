import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { checkAof, checkRdb, exportDataset, verify } from '../../src/index.js';
import { codesOf, kvtoolJson } from '../support/cli.js';
import { fixture, scratch } from '../support/files.js';
import { aof } from '../support/resp.js';
import { tar } from '../support/tar.js';

const SNAPSHOT = readFileSync(fixture('archives', 'dump.rdb'));
const LOG = aof('SET a 1');

const multiPart = (folder, prefix = 'appendonly.aof') => ({
  [`${folder}/${prefix}.manifest`]: `file ${prefix}.1.incr.aof seq 1 type i\n`,
  [`${folder}/${prefix}.1.incr.aof`]: LOG,
});

async function taken(check, files, config, options = {}) {
  const folder = scratch({ ...files, 'etc/redis.conf': config ?? '' });
  const report = await check(folder, { ...options, config: config && join(folder, 'etc/redis.conf') });
  return [report.result.path.slice(folder.length + 1), ...codesOf(report)];
}

describe('among several datasets', () => {
  const LIVE = 'appendonlydir/appendonly.aof.manifest';

  test.each([
    ['a copy of the folder', { ...multiPart('appendonlydir'), ...multiPart('appendonlydir.old') }, LIVE],
    ['a folder of any name', { ...multiPart('aaa'), ...multiPart('appendonlydir') }, LIVE],
    ['an older single file', { ...multiPart('appendonlydir'), 'appendonly.aof': LOG }, LIVE],
    ['a copy of the file', { 'appendonly.aof': LOG, 'appendonly.aof.bak': LOG }, 'appendonly.aof'],
    ['a copy beside an unusual name', { 'six.aof': LOG, 'six.aof.20260921': LOG }, 'six.aof'],
  ])('the default names win over %s', async (_, files, path) => {
    expect(await taken(checkAof, files)).toEqual([path, 'input-passed-over']);
  });

  test('the configuration outranks the default names', async () => {
    const logs = { ...multiPart('appendonlydir'), ...multiPart('journal', 'my log') };
    logs['journal/my log.manifest'] = 'file "my log.1.incr.aof" seq 1 type i\n';
    expect(await taken(checkAof, logs, 'appenddirname journal\r\nAppendFileName "my log"\r\n')).toEqual([
      'journal/my log.manifest',
      'input-passed-over',
    ]);
    expect(await taken(checkRdb, { 'dump.rdb': SNAPSHOT, data: SNAPSHOT }, 'dbfilename data')).toEqual([
      'data',
      'input-passed-over',
    ]);
  });

  test('two unusual names are an error that lists them', async () => {
    await expect(taken(checkRdb, { 'a.rdb': SNAPSHOT, 'b.rdb': SNAPSHOT })).rejects.toMatchObject({
      code: 'input-ambiguous',
      message: expect.stringMatching(/a\.rdb.*b\.rdb/),
    });
  });

  test('a start-up script never repairs a copy in place of a missing log', async () => {
    expect(await taken(checkAof, multiPart('appendonlydir.old'), undefined, { allowMissing: true })).toEqual([
      '',
      'input-passed-over',
    ]);
  });

  test("the configuration's dir is the default path", () => {
    const folder = scratch({ 'data/appendonly.aof': LOG, 'redis.conf': 'dir data\n' });
    const { result } = kvtoolJson(['check-aof', '--config', 'redis.conf'], { cwd: folder });
    expect(result.path).toBe('data/appendonly.aof');
  });
});

describe('compressed files', () => {
  test('under the name that a server reads need unpacking', async () => {
    const report = await checkRdb(scratch({ 'dump.rdb': gzipSync(SNAPSHOT) }));
    expect([codesOf(report), report.verdict]).toEqual([
      ['needs-unpacking'],
      expect.stringMatching(/^Once it is unpacked/),
    ]);
    expect(codesOf(await checkRdb(scratch({ 'dump.rdb.gz': gzipSync(SNAPSHOT) })))).toEqual([]);
  });

  test.each([
    ['with an ending', (name) => `${name}.gz`],
    ['with none', (name) => name],
  ])('are read one by one %s, in a folder or an archive', async (_, rename) => {
    const files = Object.entries(multiPart('appendonlydir')).map(([name, bytes]) => [
      rename(name),
      gzipSync(bytes),
    ]);
    for (const folder of [scratch(Object.fromEntries(files)), scratch({ 'b.tar': tar(files) })]) {
      expect((await exportDataset(folder, { write: () => {} })).result.keys).toBe(1);
      expect((await verify([folder], { minKeys: 1 })).result.counts.healthy).toBe(1);
    }
  });
});

test('a search says what it skipped', async () => {
  const folder = scratch({ 'dump.rdb': SNAPSHOT, [`${'d/'.repeat(10)}dump.rdb`]: SNAPSHOT });
  mkdirSync(join(folder, 'sub'));
  symlinkSync(folder, join(folder, 'sub', 'up'));
  const { findings } = await verify([folder]);
  expect(findings.map(({ code, file }) => [code, file.slice(folder.length)])).toEqual([
    ['input-passed-over', '/d'.repeat(9)],
    ['input-passed-over', '/sub/up'],
  ]);
});
