import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkAof, diff, exportDataset, rewriteOffline, verify } from '../../src/index.js';
import { codesOf } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { times } from '../support/random.js';
import { describeWithServer, startServer } from '../support/server.js';

const sets = (prefix, value = 'v') => times(30, (i) => `SET ${prefix}${i} ${value}${i}`);

/** One run of a server, from its start to its shutdown. */
async function run(folder, appendonly, commands) {
  const server = await startServer(folder, { appendonly });
  for (const command of commands) await server.call(...command.split(' '));
  while (/aof_rewrite_in_progress:1/.test(await server.call('INFO', 'persistence')));
  await server.stop();
}

async function folderAfter(...runs) {
  const folder = scratch();
  for (const [appendonly, commands] of runs) await run(folder, appendonly, commands);
  return folder;
}

const isShadowed = (report) => codesOf(report).includes('snapshot-shadowed');

describeWithServer('a snapshot beside a log', () => {
  test.each([
    ['the log was switched on at a restart', ['no', [...sets('a'), 'SAVE']], ['yes', []]],
    ['the empty server then took writes', ['no', [...sets('a'), 'SAVE']], ['yes', sets('b')]],
    ['the log was switched off', ['yes', [...sets('a'), 'SAVE']], ['no', ['SET later 1', 'SAVE']]],
    ['only values changed since', ['yes', [...sets('a'), 'SAVE']], ['no', [...sets('a', 'w'), 'SAVE']]],
  ])('is shadowed where %s', async (_, ...runs) => {
    expect(isShadowed(await checkAof(await folderAfter(...runs)))).toBe(true);
  });

  test.each([
    ['it is older', [...sets('a'), 'SAVE', ...sets('b'), 'DEL a1']],
    ['it is newer', [...sets('a'), 'INCR n', 'APPEND a1 x', 'RENAME a2 z', 'SAVE']],
    ['a rewrite forgot some of its keys', [...sets('a'), 'SAVE', 'DEL a1 a2', 'SET a3 x', 'BGREWRITEAOF']],
  ])('is no cause for a warning where %s', async (_, commands) => {
    expect(isShadowed(await checkAof(await folderAfter(['yes', commands])))).toBe(false);
  });

  test('is named by every job that takes the log, and is not written over', async () => {
    const folder = await folderAfter(['no', [...sets('a'), 'SAVE']], ['yes', []]);
    const snapshot = join(folder, 'dump.rdb');
    const reports = [
      await rewriteOffline(folder, { output: join(scratch(), 'new.rdb') }),
      await exportDataset(folder, { write: () => {} }),
      await diff(folder, folder),
      await verify([folder]),
    ];
    expect(reports.map(isShadowed)).toEqual([true, true, true, true]);
    expect(reports[0].sections.map(({ title }) => title)).not.toContain('To load it');
    await expect(rewriteOffline(folder, { output: snapshot, force: true })).rejects.toThrow();
    const copy = scratch();
    cpSync(folder, copy, { recursive: true });
    expect(isShadowed(await checkAof(copy))).toBe(true);
    rmSync(snapshot);
    expect(isShadowed(await checkAof(folder))).toBe(false);
  });
});
