import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exportDataset } from '../../src/index.js';
import { codesOf, kvtool } from '../support/cli.js';
import { parseJsonLines } from '../support/dataset.js';
import { scratch } from '../support/files.js';
import { aof } from '../support/resp.js';
import { describeWithReleases, programOf, startServer } from '../support/server.js';
import { LOGGING } from './judge.js';
import { replayParts } from './replayed.js';

const PENDING = ['XADD s 1-1 f v', 'XGROUP CREATE s g 0', 'XCLAIM s g first 0 1-1 FORCE', 'XDEL s 1-1'];
const EMPTY_CLAIM = 'XCLAIM s g second 0 1-1';

describeWithReleases(['redis-7.0', 'redis-7.2'], 'a log with a base of commands', () => {
  test.each([
    ['redis-7.0', []],
    ['redis-7.2', ['first']],
  ])('is replayed as %s loads it, given its snapshot or its name', async (writer, consumers) => {
    const folder = scratch();
    const start = () => startServer(folder, { ...LOGGING, 'aof-use-rdb-preamble': 'no' }, programOf(writer));
    const server = await start();
    for (const command of [...PENDING, 'SAVE', 'BGREWRITEAOF']) await server.call(...command.split(' '));
    const persistence = async () => String(await server.call('INFO', 'persistence'));
    await expect.poll(persistence, { timeout: 20_000 }).toMatch(/aof_rewrite_in_progress:0/);
    await server.stop();
    const restarted = await start();
    expect((await restarted.call('XINFO', 'CONSUMERS', 's', 'g')).map(([, name]) => String(name))).toEqual(
      consumers,
    );
    await restarted.stop();
    const replayed = async (options) => {
      let lines = '';
      const report = await exportDataset(folder, { ...options, write: (chunk) => void (lines += chunk) });
      return [parseJsonLines(lines)[0].value.groups[0].consumers, codesOf(report)];
    };
    expect(await replayed()).toEqual([consumers, []]);
    rmSync(join(folder, 'dump.rdb'));
    expect(await replayed({ writer })).toEqual([consumers, []]);
    expect(await replayed()).toEqual([['first'], ['writer-guessed']]);
  });
});

describe('a guess of the writer', () => {
  const guessesAfter = (...later) =>
    replayParts([Buffer.alloc(0), aof(...PENDING, EMPTY_CLAIM, ...later)]).guesses;

  test('is reported with its place, under a new name too', () => {
    const first = { name: 'XCLAIM', file: 'part1', offset: aof(...PENDING).length };
    expect(guessesAfter('RENAME s t')).toMatchObject({ count: 1, first });
  });

  test.each([
    'DEL s',
    'XGROUP DESTROY s g',
    'XGROUP DELCONSUMER s g second',
    'XGROUP CREATECONSUMER s g second',
    'XADD s 2-1 f v, XCLAIM s g second 0 2-1 FORCE',
  ])('no longer matters after %s', (later) => expect(guessesAfter(...later.split(', '))).toBe(null));

  test('matters in a single file while a deleted entry is pending', () => {
    const log = [...PENDING, 'XCLAIM s g first 0 1-1'];
    expect(replayParts([aof(...log)]).guesses.count).toBe(1);
    expect(replayParts([aof(...log, 'XACK s g 1-1')]).guesses).toBe(null);
  });
});

test('--writer is checked, and is the default target of a rewrite', () => {
  const cwd = scratch({ 'a.aof': aof('SET a 1') });
  const rewrite = (writer) =>
    kvtool(['rewrite-offline', 'a.aof', '-o', 'a.rdb', '--json', '--writer', writer], { cwd });
  expect([rewrite('redis-99').exit, existsSync(join(cwd, 'a.rdb'))]).toEqual([2, false]);
  expect(JSON.parse(rewrite('valkey-9.1').out).result.target).toBe('valkey-9.1');
});
