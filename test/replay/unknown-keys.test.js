import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { diff, exportDataset, rewriteOffline } from '../../src/index.js';
import { bytes, key, len, moduleId, select, snapshot, str } from '../rdb/build.js';
import { codesOf } from '../support/cli.js';
import { parseJsonLines } from '../support/dataset.js';
import { scratch } from '../support/files.js';
import { aof } from '../support/resp.js';

const series = (name, linkedTo) => key(7, name, bytes(moduleId('TSDB-TYPE', 3), len(5), str(linkedTo), 0));
const BASE = snapshot(
  [select(0), series('raw', 'hourly'), series('hourly', 'raw'), series('alone', 'alone')],
  12,
);

const logOf = (...items) => join(scratch({ 'a.aof': aof(...items) }), 'a.aof');
const commandsOf = (log) => ['SET user:1 a', ...log.split(', ')];

async function exported(path, options) {
  let lines = '';
  const report = await exportDataset(path, { ...options, write: (chunk) => void (lines += chunk) });
  return {
    keys: parseJsonLines(lines)
      .map((record) => record.key)
      .sort(),
    report,
  };
}

const refused = (job) => expect(job).rejects.toMatchObject({ code: 'command-unsupported' });
const USERS = { keys: ['user:*'] };

describe('a job that takes only some keys', () => {
  test.each([
    'JSON.SET doc $ 1, PEXPIREAT doc 99999999999999, RENAME doc other, COPY other third',
    'JSON.MSET a $ 1 b $ 2, TS.CREATERULE c d AGGREGATION avg 1, CMS.MERGE e 1 user:1, VADD v VALUES 1 1 x',
    'JSON.SET user:2 $ 1, RENAME user:2 doc',
    'JSON.SET user:2 $ 1, DEL user:2',
    'JSON.SET user:2 $ 1, JSON.DEL user:2 $',
    'JSON.SET user:1 $ 1, SET user:1 b PXAT 99999999999999',
    'JSON.SET user:2 $ 1, FLUSHALL, MSET user:1 a',
    'FT.CREATE index PREFIX 1 user: SCHEMA a TEXT, FT._DROPINDEXIFX index',
    'SET other 1 NEWTHING 5',
    'SADD s a b, SPOP s, SUNIONSTORE t s',
  ])('gets past %s', async (log) => {
    const { keys, report } = await exported(logOf(...commandsOf(log)), USERS);
    expect([keys, codesOf(report)]).toEqual([['user:1'], ['data-left-out']]);
  });

  test.each([
    'JSON.SET user:2 $ 1',
    'JSON.MSET doc $ 1 user:2 $ 2',
    'JSON.SET doc $ 1, RENAME doc user:2',
    'JSON.SET doc $ 1, RENAME doc user:1',
    'JSON.SET doc $ 1, COPY doc user:2 DB 3',
    'JSON.SET doc $ 1, RENAMENX user:1 doc',
    'TS.CREATERULE raw user:2 AGGREGATION avg 1',
    'SADD s a b, SPOP s, SUNIONSTORE t s, SMOVE t user:2 a',
    'RPUSH l 1, SET w1 1 NEWTHING, SORT l GET w* STORE user:2',
    'ZADD z 1 a, ZPOPMIN z 1 INTO user:2',
    'COPY a b NEWTHING',
    'FLUSHALL NEWTHING',
    'EVAL x 1 other',
    'GRAPH.QUERY other x',
    'FT.ADD index doc 1 FIELDS a b',
    'FT.DROPINDEX index DD',
    'FROB other',
  ])('is stopped by %s', (log) => refused(exported(logOf(...commandsOf(log)), USERS)));

  test('hears which key is in the way', async () => {
    const error = await exported(logOf('VADD v x', 'JSON.SET doc $ 1', 'RENAME doc user:2'), USERS).catch(
      (e) => e,
    );
    expect(error.findings).toMatchObject([
      {
        db: 0,
        key: 'user:2',
        message: expect.stringMatching(/^JSON.SET/),
        advice: expect.stringContaining('--exclude-key'),
      },
    ]);
  });

  test('may pick them by database, following MOVE and SWAPDB', async () => {
    const path = logOf('SET a 1', 'JSON.SET doc $ 1', 'MOVE doc 1', 'SWAPDB 1 2');
    expect((await exported(path, { dbs: [0, 1] })).keys).toEqual(['a']);
    await refused(exported(path, { dbs: [2] }));
  });

  test("may pick them by type, while the unknown ones can only be a module's", async () => {
    const log = ['SET a 1', 'VADD v VALUES 1 1 x', 'VREM v x', 'PERSIST v'];
    expect((await exported(logOf(...log), { types: ['string'] })).keys).toEqual(['a']);
    await refused(exported(logOf(...log), { types: ['module'] }));
    await refused(exported(logOf(...log, 'APPEND v x'), { types: ['string'] }));
  });

  test('does not take a time series that a compaction rule may have fed', async () => {
    await refused(exported(logOf(BASE, 'TS.ADD raw 1 1'), { keys: ['hourly'] }));
    expect((await exported(logOf(BASE, 'TS.ADD alone 1 1'), { keys: ['hourly'] })).keys).toEqual(['hourly']);
    expect((await exported(logOf(BASE, 'TS.ADD raw 1 1', 'SET user:1 a'), USERS)).keys).toEqual(['user:1']);
  });

  test('may be a diff or a rewrite, but a rewrite would lose a search index', async () => {
    const [a, b] = [1, 2].map((value) => logOf('SET user:1 a', `JSON.SET doc $ ${value}`));
    expect((await diff(a, b, USERS)).status).toBe('identical');
    await refused(diff(a, b));
    const output = () => join(scratch(), 'out.rdb');
    expect((await rewriteOffline(a, { excludeKeys: ['doc'], output: output() })).result.keys).toBe(1);
    await refused(rewriteOffline(logOf('FT.CREATE i SCHEMA a TEXT'), { ...USERS, output: output() }));
  });
});
