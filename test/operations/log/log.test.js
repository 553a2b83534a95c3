import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { printLog } from '../../../src/operations/log/index.js';
import { codesOf, kvtool, LAUNCHER } from '../../support/cli.js';
import { parseJsonLines } from '../../support/dataset.js';
import { fixture, scratch } from '../../support/files.js';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';

const SNAPSHOT = readFileSync(fixture('small', 'dump.rdb'));
const MANIFEST =
  'file x.1.base.rdb seq 1 type b\nfile x.1.incr.aof seq 1 type i\nfile x.2.incr.aof seq 2 type i\n';

const logOf = (...items) => join(scratch({ 'a.aof': aof(...items) }), 'a.aof');

async function read(path, options = {}) {
  let out = '';
  const report = await printLog(path, { format: 'jsonl', write: (chunk) => void (out += chunk), ...options });
  const records = options.format === 'text' ? [] : parseJsonLines(out);
  return { report, out, records, commands: records.map(({ command, args }) => [command, ...args].join(' ')) };
}

describe('what is printed', () => {
  test('file, offset, time, database and transaction, across parts', async () => {
    const folder = scratch({
      'x.manifest': MANIFEST,
      'x.1.base.rdb': SNAPSHOT,
      'x.1.incr.aof': aof('select 4', '#TS:1790000000', 'MULTI', ['SET', 'k', Buffer.of(0xff)], 'EXEC'),
      'x.2.incr.aof': aof('DEL k'),
    });
    const { records, report } = await read(folder);
    expect(records[0]).toMatchObject({ offset: 0, time: null, db: 4, command: 'SELECT' });
    expect(records[2]).toEqual({
      file: join(folder, 'x.1.incr.aof'),
      offset: 54,
      length: 27,
      position: 'x.1.incr.aof:54',
      time: 1790000000,
      db: 4,
      transaction: 39,
      command: 'SET',
      args: ['k', { base64: '/w==' }],
    });
    expect(records[4]).toMatchObject({
      position: 'x.2.incr.aof:0',
      time: 1790000000,
      db: 0,
      transaction: null,
    });
    expect(report.result).toMatchObject({ commands: 5, printed: 5, complete: true });
  });

  test('text cannot drive a terminal, and long things are shortened unless it is asked not to', async () => {
    const path = logOf(
      ['SET', 'a b', '\x1b[2J\n"\u202e'],
      ['SET', '', 'v'.repeat(5000)],
      ['DEL', ...times(40, String)],
    );
    const lines = (await read(path, { format: 'text' })).out.split('\n');
    expect(lines[0]).toBe(String.raw`a.aof:0 - db0 SET "a b" "\x1b[2J\n\"\xe2\x80\xae"`);
    expect(lines[1]).toMatch(/SET "" "v{200}\.\.\."\(4\.9 KB\)$/);
    expect(lines[2]).toMatch(/ 31 \.\.\.\(8 more\)$/);
    expect((await read(path, { format: 'text', full: true })).out).toMatch(/ v{5000}\n.* 39\n$/);
  });

  test('a closed pipe ends it quietly', () => {
    const path = logOf(...times(60_000, (i) => `SET key${i} value`));
    const script = 'set -o pipefail; "$0" "$1" log "$2" 2>&1 | head -1';
    expect(String(execFileSync('bash', ['-c', script, process.execPath, LAUNCHER, path]))).toBe(
      'a.aof:0 - db0 SET key0 value\n',
    );
  });
});

describe('filters', () => {
  test.each([
    [
      [
        'MSET a 1 k 2',
        'MSET a k',
        'DEL a k',
        'RENAME a k',
        'SUNIONSTORE a k',
        'XGROUP CREATE k g 0',
        'JSON.MSET a $ 1 k $ 1',
      ],
      [0, 2, 3, 4, 5, 6],
    ],
    [
      ['FLUSHALL', 'SET k 1', 'SELECT 1', 'FLUSHDB', 'FLUSHALL', 'FLUSHALL'],
      [1, 4],
    ],
    [
      ['SET k 1', 'SWAPDB 1 2', 'SWAPDB 0 1', 'FLUSHDB', 'SELECT 1', 'FLUSHDB'],
      [0, 2, 5],
    ],
    [
      ['SET k 1', 'MOVE k 3', 'SELECT 3', 'FLUSHDB'],
      [0, 1, 3],
    ],
    [
      ['COPY a k DB 2', 'FLUSHDB', 'SELECT 2', 'FLUSHDB'],
      [0, 3],
    ],
  ])("a key's history in %j", async (commands, wanted) => {
    expect((await read(logOf(...commands), { keys: ['[k]'] })).commands).toEqual(
      wanted.map((index) => commands[index]),
    );
  });

  test('a flush hits the keys of the snapshot in front', async () => {
    const path = logOf(SNAPSHOT, 'SELECT 9', 'FLUSHDB', 'FLUSHALL');
    expect((await read(path, { keys: ['user:*'] })).commands).toEqual(['FLUSHALL']);
    expect((await read(path, { keys: ['nobody'] })).commands).toEqual([]);
    expect(codesOf((await read(logOf(SNAPSHOT, 'SET a 1'), { keys: ['user:*'] })).report)).toEqual([
      'data-left-out',
    ]);
  });

  test('a database has the commands that reach into it', async () => {
    const path = logOf(
      'SET a 1',
      'MOVE a 2',
      'FLUSHDB',
      'FLUSHALL',
      'SWAPDB 0 1',
      'SWAPDB 2 1',
      'SELECT 2',
      'SET b 1',
    );
    expect((await read(path, { dbs: [2] })).commands).toEqual([
      'MOVE a 2',
      'FLUSHALL',
      'SWAPDB 2 1',
      'SELECT 2',
      'SET b 1',
    ]);
    expect((await read(path, { dbs: [2], keys: ['b'] })).commands).toEqual(['SET b 1']);
  });

  test('names are taken in any case, and a mistyped one is an error', async () => {
    const path = logOf('set a 1', 'del a', 'XGROUP CREATE s g 0', 'XGROUP DESTROY s g');
    expect((await read(path, { commands: ['DEL', 'xgroup destroy'] })).commands).toEqual([
      'DEL a',
      'XGROUP DESTROY s g',
    ]);
    expect((await read(path, { commands: ['XGroup'] })).commands).toHaveLength(2);
    await expect(read(path, { commands: ['flushal'] })).rejects.toMatchObject({ code: 'usage' });
  });

  test('a range of time includes its ends, even after the clock went back', async () => {
    const path = logOf(
      'INCR untimed',
      '#TS:10',
      'INCR a',
      '#TS:20',
      'INCR b',
      '#TS:30',
      'INCR c',
      '#TS:19',
      'INCR d',
    );
    const between = await read(path, { since: 11, until: 20 });
    expect([between.commands, codesOf(between.report)]).toEqual([['INCR b', 'INCR d'], []]);
    expect((await read(path, { until: 10 })).commands).toEqual(['INCR untimed', 'INCR a']);
    expect(codesOf((await read(path, { since: 5 })).report)).toEqual(['data-left-out']);
    await expect(read(logOf('INCR a'), { until: 10 })).rejects.toMatchObject({ code: 'usage' });
  });
});

describe('damage', () => {
  test.each([
    ['a torn end', { 'x.2.incr.aof': aof('INCR b', Buffer.from('*2\r\n$4')) }, ['INCR a', 'INCR b']],
    ['garbage', { 'x.1.incr.aof': aof('INCR a', Buffer.from('junk'), 'INCR hidden') }, ['INCR a', 'INCR b']],
    ['an open transaction', { 'x.2.incr.aof': aof('MULTI', 'INCR b') }, ['INCR a', 'MULTI', 'INCR b']],
    ['a garbled name', { 'x.2.incr.aof': aof('INKR b') }, ['INCR a', 'INKR b']],
    ['a cut base', { 'x.1.base.rdb': SNAPSHOT.subarray(0, 999) }, ['INCR a', 'INCR b']],
    ['a missing part', { 'x.manifest': `${MANIFEST}file gone seq 3 type i\n` }, ['INCR a', 'INCR b']],
  ])('with %s it prints what it can, and then says so', async (_, files, wanted) => {
    const whole = {
      'x.manifest': MANIFEST,
      'x.1.base.rdb': SNAPSHOT,
      'x.1.incr.aof': aof('INCR a'),
      'x.2.incr.aof': aof('INCR b'),
    };
    const { commands, report } = await read(scratch({ ...whole, ...files }));
    expect([commands, report.exitCode, codesOf(report)]).toEqual([wanted, 2, ['input-damaged']]);
  });

  test('the report goes to standard error, even with --quiet', () => {
    const { exit, out, err } = kvtool(['log', fixture('torn-tail'), '--json', '--quiet']);
    expect([exit, JSON.parse(err).result]).toMatchObject([
      2,
      { complete: false, printed: parseJsonLines(out).length },
    ]);
  });

  test('a snapshot, other content and a cut archive are exit 2', () => {
    for (const input of [SNAPSHOT, 'hello', gzipSync(aof('INCR a')).subarray(0, 20)])
      expect(kvtool(['log', '-'], { input }).exit).toBe(2);
  });
});

describe('a printed place', () => {
  const items = ['SET a 1', 'SET b 1', 'DEL a', 'SET c 1'];
  const placeOfDel = (path, options) => kvtool(['log', path, '--command', 'del'], options).out.split(' ')[0];

  test('is the cut point of a repair', () => {
    const path = logOf(...items);
    expect(kvtool(['check-aof', path, '--truncate-to-offset', placeOfDel(path), '--yes']).exit).toBe(0);
    expect(readFileSync(path)).toEqual(aof(...items.slice(0, 2)));
  });

  test('is the end of a replay, through a pipe too', () => {
    const input = gzipSync(aof(...items));
    const { out } = kvtool(['export', '-', '--until-offset', placeOfDel('-', { input })], { input });
    expect(
      parseJsonLines(out)
        .map(({ key }) => key)
        .sort(),
    ).toEqual(['a', 'b']);
  });
});
