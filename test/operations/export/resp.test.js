import { expect, test } from 'vitest';
import { exportDataset } from '../../../src/operations/export/index.js';
import { codesOf, kvtool } from '../../support/cli.js';
import { datasetOf, expectedDataset, meaningOf } from '../../support/dataset.js';
import { fixture, scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { describeWithServer, startServer } from '../../support/server.js';
import * as b from '../../rdb/build.js';
import { exportedBytes, fileOf, logOf } from './exported.js';
import { pipeInto } from './pipe.js';

describeWithServer('export --format resp', () => {
  test('loads a dataset through redis-cli --pipe, and a second time changes nothing', async () => {
    const commands = await exportedBytes(fixture('servers', 'redis-7.0-hybrid'), { format: 'resp' });
    const server = await startServer(scratch());
    pipeInto(server, commands);
    pipeInto(server, commands);
    expect(meaningOf(await datasetOf(server))).toEqual(meaningOf(expectedDataset('redis-7.0-hybrid')));
  });
});

test('no command goes out unless the input is whole and the target holds it', () => {
  const whole = b.snapshot([b.key(0, 'a', b.str('x'.repeat(1_100_000))), b.key(0, 'b', b.str('y'))]);
  const damaged = kvtool(['export', fileOf(b.patched(whole, -10, 'z')), '--format', 'resp']);
  expect([damaged.exit, damaged.out]).toEqual([2, '']);
  const log = logOf(['SET', 'a', 'x'.repeat(1_100_000)], 'SELECT 1', 'XADD s 1-1 f v');
  const refused = kvtool(['export', log, '--format', 'resp', '--target', 'redis-4.0']);
  expect([refused.exit, refused.out]).toEqual([4, '']);
});

test('the commands are those that the target knows', async () => {
  const log = logOf('HSET h f v', 'SELECT 1', 'SET s v PXAT 9000');
  const textFor = async (target) => String(await exportedBytes(log, { format: 'resp', target }));
  expect(await textFor('redis-2.8')).toBe(
    String(aof('SELECT 0', 'DEL h', 'HMSET h f v', 'SELECT 1', 'SET s v', 'PEXPIREAT s 9000')),
  );
  expect(await textFor('redis-6.2')).toBe(
    String(aof('SELECT 0', 'DEL h', 'HSET h f v', 'SELECT 1', 'SET s v PXAT 9000')),
  );
});

test('a database that a default server lacks is a warning', async () => {
  const report = await exportDataset(logOf('SELECT 16', 'SET a 1'), { format: 'resp', write() {} });
  expect(codesOf(report)).toEqual(['needs-databases']);
});

test('keys that have expired, and so delete their namesakes, are a warning', async () => {
  const log = logOf('SET old v PXAT 1000', 'SET young v PXAT 9000');
  const findingsOf = async (options) =>
    (await exportDataset(log, { format: 'resp', now: 5, write() {}, ...options })).findings;
  expect(await findingsOf()).toMatchObject([{ message: expect.stringContaining('1 key has expired') }]);
  expect(await findingsOf({ dropExpired: true })).toEqual([]);
});

test("a module's value replaces the server's key, unless it is left out", async () => {
  const commandsFor = async (...records) =>
    String(await exportedBytes(fileOf(b.snapshot(records, 9)), { format: 'resp', allowLoss: true }));
  expect(await commandsFor(b.key(7, 'doc', b.moduleId('ReJSON-RL', 3), 0))).toMatch(/DEL[^]*RESTORE/);
  expect(await commandsFor(b.aux('df-ver', 'v1.30'), b.key(30, 'doc', b.str('{}')))).toBe(
    String(aof('SELECT 0')),
  );
});
