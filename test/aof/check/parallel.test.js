import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { BLOCK_SIZE, LogHelper } from '../../../src/aof/check/log-helper.js';
import { RunFinder } from '../../../src/aof/check/sound-run.js';
import { LogTally } from '../../../src/aof/log-tally.js';
import { LogObstacles } from '../../../src/aof/obstacles.js';
import { findLogDamage } from '../../../src/aof/salvage/damage.js';
import { bufferSource, rangeSource } from '../../../src/io/source.js';
import { serverFor } from '../../../src/model/releases/server.js';
import { parseTarget } from '../../../src/model/target.js';
import { scratch } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import { aof } from '../../support/resp.js';

const server = serverFor(parseTarget('redis-7.0'), null);

/** About a third of a block, with values that hold commands. */
function usualCommands(seed) {
  const { below, pick } = seeded(seed);
  const kinds = [
    () => aof(['SET', `k${below(99)}`, 'v'.repeat(below(4000))]),
    () => aof(['SET', 'queue', aof('SET a 1', 'FLUSHALL', 'MULTI', 'INCR n')]),
    () => aof('MULTI', `SELECT ${below(9)}`, ['RPUSH', 'l', 'x'.repeat(below(9000))], 'EXEC'),
    () => aof(`#TS:${1000 * seed + below(3)}`),
    () => aof('JSON.SET doc $ 1'),
  ];
  return aof(...times(1000, () => pick(kinds)()));
}

/** With no helper, every command is looked at by itself. */
function read(source, helper) {
  const [tally, obstacles] = [new LogTally(), new LogObstacles(server)];
  const options = {
    allowUnknown: true,
    onCommand: obstacles.check,
    helper,
    isRoutine: helper && obstacles.isRoutine,
  };
  const { edits, ...damage } = findLogDamage(source, 0, tally, options);
  return {
    tally,
    damage,
    edits: edits.map(({ offset, length }) => [offset, length]),
    obstacles: obstacles.found,
  };
}

const PIECES = times(9, usualCommands);

test.each([
  ['nothing unusual', aof()],
  ['a flush', aof('FLUSHDB')],
  ['zeros', Buffer.alloc(5000)],
  ['a wrong arity', aof('SET a')],
  ['an unclosed transaction', aof('MULTI', 'SET a 1')],
  ['a stray EXEC', aof('EXEC')],
  ['an unreadable SELECT', aof('SELECT x')],
  ['a wrong line end', Buffer.from('*2\r\n$3\r\nDEL\r\n$1\r\naX\n')],
  ['a command that the target lacks', aof('HPERSIST h FIELDS 1 f')],
  ['a value longer than a block', aof(['SET', 'big', aof(...times(4, usualCommands))])],
])('a helper that is always ahead changes nothing in the check of a log with %s', (_, unusual) => {
  const log = aof(...PIECES.slice(0, 4), unusual, ...PIECES.slice(4), aof('SET torn 1').subarray(0, -4));
  const source = bufferSource('log', log);
  const finder = new RunFinder(source, { server });
  let skippable = 0;
  const runIn = (block) => {
    const run = finder.runIn(block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE);
    skippable += run ? run.end - run.start : 0;
    return run && structuredClone(run);
  };
  expect(read(source, { runIn })).toEqual(read(source));
  expect(skippable).toBeGreaterThan(BLOCK_SIZE);
});

test('the helper thread reads the last blocks of a large file', async () => {
  const log = aof(...times(7, () => aof(...PIECES)));
  const path = join(scratch({ 'large.aof': log }), 'large.aof');
  const fd = openSync(path, 'r');
  const helper = LogHelper.for(rangeSource(path, { fd, start: 0, size: log.length }), 0, { server });
  // The thread stops at the first block, which is the check's own.
  await vi.waitFor(() => expect(helper.work.claims[1]).toBe(1), { timeout: 60_000 });
  expect(helper.runIn(5).end).toBeGreaterThanOrEqual(6 * BLOCK_SIZE);
  const source = bufferSource(path, log);
  expect(read(source, helper)).toEqual(read(source));
  helper.stop();
  closeSync(fd);
});
