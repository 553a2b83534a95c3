import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { interruptedRepairs, rollBackInterrupted } from '../../src/journal/interrupted.js';
import { withInput } from '../../src/input/input.js';
import { revert } from '../../src/operations/revert/index.js';
import { contentsOf } from '../support/files.js';

// What must hold after any fault.

export const temporaryFilesIn = (folder) => readdirSync(folder).filter((name) => name.endsWith('.tmp'));

function expectNoMissingPart(files) {
  for (const [name, content] of Object.entries(files).filter(([name]) => name.endsWith('.manifest'))) {
    for (const [, part] of content.matchAll(/^file (\S+) .*\n/gm))
      expect(Object.keys(files)).toContain(join(name, '..', part));
  }
}

/**
 * The data in `folder` is `from` or `to`, or a check warns and the next run makes it so. A report says
 * truthfully which. Whatever the state, the original bytes are one revert away.
 */
export async function expectOldOrNew(folder, { from, to, original = from, backupDir }, report) {
  const is = (files) => isDeepStrictEqual(contentsOf(folder), files);
  const isPartlyTakenBack = /only partly taken back/.test(report?.verdict);
  if (report && !isPartlyTakenBack) expect(contentsOf(folder)).toEqual(report.exitCode === 0 ? to : from);
  expectNoMissingPart(contentsOf(folder));
  if (!is(from) && !is(to) && backupDir === undefined)
    expect(await withInput(folder, { command: 'check-aof' }, interruptedRepairs)).toHaveLength(1);
  await rollBackInterrupted(folder, { backupDir });
  if (report?.exitCode === 0 || !is(from)) expect(contentsOf(folder)).toEqual(to);
  if (!is(original)) expect((await revert(folder, { yes: true, backupDir })).exitCode).toBe(0);
  expect(contentsOf(folder)).toEqual(original);
}

/** Everything below `root` is as it was, or has the whole output too. */
export function expectWholeOrAbsent(root, { from, to }, report) {
  const found = contentsOf(root);
  if (report?.exitCode === 0 || !isDeepStrictEqual(found, from)) expect(found).toEqual(to);
}
