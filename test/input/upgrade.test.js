import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { verify } from '../../src/operations/verify/index.js';
import { codesOf, kvtoolJson } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { aof } from '../support/resp.js';
import { tar } from '../support/tar.js';

const LOG = aof('SET a 1', 'SET b 1');
const MANIFEST = 'appendonlydir/appendonly.aof.manifest';
const HALF_WAY = { 'appendonly.aof': LOG, [MANIFEST]: 'file appendonly.aof seq 1 type b\n' };

describe('an upgrade to Redis 7 that stopped before the old log was moved', () => {
  test.each(['.', 'appendonlydir', MANIFEST])('%s stands for the old log', (path) => {
    const { exitCode, result } = kvtoolJson(['check-aof', path], { cwd: scratch(HALF_WAY) });
    expect([exitCode, result.commands]).toEqual([0, 2]);
  });

  test('is one backup, in a folder or an archive', async () => {
    const [folder, packed] = [scratch(HALF_WAY), scratch({ 'a.tar': tar(Object.entries(HALF_WAY)) })];
    const { result } = await verify([folder, packed], { minKeys: 2 });
    expect(result.backups.map(({ status }) => status)).toEqual(['healthy', 'healthy']);
    expect(codesOf(await verify([join(folder, 'appendonlydir')]))).toEqual(['manifest-missing-part']);
  });

  test.each([
    [{ 'appendonlydir/appendonly.aof': LOG }],
    [{ [MANIFEST]: `${HALF_WAY[MANIFEST]}file appendonly.aof.1.incr.aof seq 1 type i\n` }],
  ])('is not assumed once the upgrade has gone further (%#)', (more) => {
    const report = kvtoolJson(['check-aof', '.'], { cwd: scratch({ ...HALF_WAY, ...more }) });
    expect([report.result.path, codesOf(report).at(-1)]).toEqual([MANIFEST, 'input-passed-over']);
  });
});
