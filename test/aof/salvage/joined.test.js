import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FIX, onLog, SALVAGE } from '../../operations/check/run.js';
import { fixture, scratch, SERVER_FIXTURES } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { describeWithServer, startServer, STRICT_AOF } from '../../support/server.js';

async function snapshotOf(...commands) {
  const folder = scratch();
  const server = await startServer(folder);
  for (const command of [...commands, 'SAVE']) await server.call(...command.split(' '));
  await server.stop();
  return readFileSync(join(folder, 'dump.rdb'));
}

async function answers(log, ...commands) {
  const server = await startServer(scratch({ 'appendonly.aof': log }), STRICT_AOF);
  const replies = [];
  for (const command of commands) replies.push(String(await server.call(...command.split(' '))));
  await server.stop();
  return replies;
}

describeWithServer('logs that were joined with cat', () => {
  test('are both kept, each in its databases, and the later key wins', async () => {
    const first = aof(await snapshotOf('RPUSH both a b', 'SET east 1'), 'SELECT 2', 'SET two 2');
    const second = aof(await snapshotOf('RPUSH both c', 'SELECT 5', 'SET west 5'), 'RPUSH both d');
    const refused = await onLog(aof(first, second), { fix: true });
    expect(refused.exitCode).toBe(4);
    expect(refused.findings).toContainEqual(
      expect.objectContaining({ code: 'aof-bad-framing', offset: first.length }),
    );
    const report = await onLog(aof(first, second), FIX);
    expect(
      await answers(
        report.after,
        'LRANGE both 0 -1',
        'GET east',
        'SELECT 2',
        'GET two',
        'SELECT 5',
        'GET west',
      ),
    ).toEqual(['c,d', '1', 'OK', '2', 'OK', '5']);
  });

  test('may be three, with no commands between them', async () => {
    const logs = [await snapshotOf('SET a 1'), await snapshotOf('SET b 2'), await snapshotOf('SET c 3')];
    expect(await answers((await onLog(aof(...logs), SALVAGE)).after, 'MGET a b c')).toEqual(['1,2,3']);
  });

  test.each([
    ['a torn command', aof('SET half 1').subarray(0, -5)],
    ['an open transaction', aof('MULTI', 'SET half 1')],
  ])('lose only %s at the end of the first', async (_, end) => {
    const log = aof('SET a 1', end, await snapshotOf('SET b 2'), 'MULTI', 'SET c 3', 'EXEC');
    const { after } = await onLog(log, SALVAGE);
    expect(await answers(after, 'MGET a b c', 'EXISTS half')).toEqual(['1,2,3', '0']);
  });
});

test('a snapshot that is the value of a torn command is no second log', async () => {
  const snapshot = readFileSync(fixture('servers', SERVER_FIXTURES[0], 'dump.rdb'));
  const { after } = await onLog(aof('SET a 1', ['SET', 'backup', snapshot]).subarray(0, -2), FIX);
  expect(after.subarray(0, aof('SET a 1').length)).toEqual(aof('SET a 1'));
  expect(after.includes('SELECT')).toBe(false);
});
