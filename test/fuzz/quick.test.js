import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../support/files.js';
import { KINDS } from './cases.js';

test('hostile files get a verdict or a clear error', () => {
  const args = [join(ROOT, 'test/fuzz/run.js'), '--from', '0', '--cases', '4000', '--keep', scratch()];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
  for (const kind of Object.keys(KINDS)) expect(stdout).toContain(` ${kind}: `);
});
