import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  checkAof,
  exportDataset,
  readCommands,
  rewriteOffline,
  undoFlushall,
  verify,
} from '../../src/index.js';
import { codesOf } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { aof } from '../support/resp.js';
import { describeWithServer, startServer, STRICT_AOF } from '../support/server.js';

const CONFIG = 'rename-command SET put\nrename-command flushall "Wipe All"\nrename-command XGROUP xg\n';
const LOG = aof('PUT a 1', 'xg CREATE s g $ MKSTREAM', ['wipe all'], 'put b 2');

function setUp(log = LOG) {
  const folder = scratch({ 'appendonly.aof': log, 'redis.conf': CONFIG });
  return [folder, { config: join(folder, 'redis.conf') }];
}

describe('a log with renamed commands', () => {
  const renameCommands = ['SET=put', 'FLUSHALL=wipe all', 'xgroup=XG'];

  test('checks, replays and verifies, by either option', async () => {
    const [folder, byConfig] = setUp();
    for (const options of [byConfig, { renameCommands }]) {
      expect(codesOf(await checkAof(folder, options))).toEqual(['aof-flush']);
      expect((await exportDataset(folder, { ...options, write: () => {} })).result.keys).toBe(1);
      expect((await verify([folder], { ...options, minKeys: 1 })).exitCode).toBe(0);
    }
  });

  test('is rewritten as commands only with a warning', async () => {
    const [folder, options] = setUp();
    const codesFor = async (name) =>
      codesOf(await rewriteOffline(folder, { ...options, output: join(scratch(), name) }));
    expect([await codesFor('new.aof'), await codesFor('new.rdb')]).toEqual([['restart-with-care'], []]);
  });

  test('is not loaded where it has a name from before the rename', async () => {
    const [folder, options] = setUp(aof('SET a 1', 'put b 2'));
    expect(codesOf(await checkAof(folder, options))).toEqual(['target-cannot-load']);
  });

  test('is read as it was logged', async () => {
    const [folder, options] = setUp();
    const names = [];
    await readCommands(folder, ({ args }) => void names.push(String(args[0])), options);
    expect(names).toEqual(['PUT', 'xg', 'wipe all', 'put']);
  });

  test('keeps both options in a suggested command, and passes its check after a repair', async () => {
    const [folder, { config }] = setUp(LOG.subarray(0, -3));
    const options = { config, renameCommands: ['DEL=remove'] };
    const { next } = await checkAof(folder, options);
    expect(next[0]).toContain(`--config ${config} --rename-command DEL=remove`);
    expect((await checkAof(folder, { ...options, fix: true })).status).toBe('repaired');
  });

  test.each([['SET'], ['put=SET'], ['SET=x', 'DEL=x']])('%s is refused', async (...renameCommands) => {
    await expect(checkAof(setUp()[0], { renameCommands })).rejects.toMatchObject({ code: 'usage' });
  });
});

describeWithServer('a renamed flush', () => {
  test.each([false, true])('is undone for its server (keeping later writes: %s)', async (keepLaterWrites) => {
    const [folder, options] = setUp(aof('PUT a 1', 'RPUSH l x', ['wipe all'], 'put b 2', 'RPUSH l y'));
    expect((await undoFlushall(folder, { ...options, keepLaterWrites, yes: true })).exitCode).toBe(0);
    const server = await startServer(folder, { ...STRICT_AOF, include: options.config });
    expect(await server.call('DBSIZE')).toBe(keepLaterWrites ? 3 : 2);
  });
});
