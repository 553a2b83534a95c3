import { expect, test } from 'vitest';
import { checkAof, verify } from '../../../src/index.js';
import { kvtool } from '../../support/cli.js';
import { scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';

const flushed = () => `${scratch({ 'a.aof': aof('SELECT 0', 'FLUSHALL', 'SELECT 20') })}/a.aof`;
const errorsOf = ({ findings }) =>
  findings.filter(({ severity }) => severity === 'error').map(({ code }) => code);

test.each([
  [[], 0, []],
  [['needs-module', 'aof-torn-tail'], 0, []],
  [['needs-module, AOF-flush'], 1, ['aof-flush']],
  [['warning'], 1, ['aof-flush', 'needs-databases']],
])('failOn %j exits %i', async (failOn, exitCode, errors) => {
  const status = exitCode === 0 ? 'healthy' : 'unfit';
  const checked = await checkAof(flushed(), { failOn });
  expect([checked.exitCode, checked.status, errorsOf(checked)]).toEqual([exitCode, status, errors]);
  const verified = await verify([flushed()], { failOn });
  expect([verified.exitCode, verified.result.backups[0].status, errorsOf(verified)]).toEqual([
    exitCode,
    status,
    errors,
  ]);
});

test('a misspelt code is refused', async () => {
  await expect(checkAof(flushed(), { failOn: ['aof-flsh'] })).rejects.toMatchObject({ code: 'usage' });
});

test('a repair is made all the same', async () => {
  const folder = scratch({ 'a.aof': aof('FLUSHALL', Buffer.from('*3')) });
  expect(await checkAof(folder, { fix: true, failOn: ['warning'] })).toMatchObject({
    status: 'repaired',
    exitCode: 1,
  });
});

test('--quiet prints a warning that it fails on', () => {
  const { exit, out } = kvtool(['check-aof', flushed(), '--quiet', '--fail-on', 'aof-flush']);
  expect([exit, out]).toEqual([1, expect.stringContaining('FLUSHALL')]);
});
