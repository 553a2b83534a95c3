import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { rollBackInterrupted } from '../../src/journal/interrupted.js';
import { checkAof, checkRdb } from '../../src/operations/check/index.js';
import { diff } from '../../src/operations/diff/index.js';
import { revert } from '../../src/operations/revert/index.js';
import { rewriteOffline } from '../../src/operations/rewrite/index.js';
import { undoFlushall } from '../../src/operations/undo/index.js';
import { sweepFaults } from '../support/faults-sweep.js';
import { contentsOf, scratch } from '../support/files.js';
import { REPAIRS } from './damaged.js';
import { expectOldOrNew, expectWholeOrAbsent } from './judges.js';
import { A, B, below, C } from './scenarios.js';

// Looking through every process, thousands of times, would take most of the time.
vi.mock('../../src/io/open-files.js', () => ({ findUsers: () => ({ users: [] }) }));

const OPERATIONS = { 'check-aof': checkAof, 'check-rdb': checkRdb, 'undo-flushall': undoFlushall };

function operate([command, ...flags], path, options) {
  const optionFor = (flag) => [flag.slice(2).replace(/-(.)/g, (_, letter) => letter.toUpperCase()), true];
  return OPERATIONS[command](path, { ...Object.fromEntries(flags.map(optionFor)), yes: true, ...options });
}

// A snapshot holds the time at which it was written, and its bytes are compared.
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

/** `write` makes `out` in `root`. */
async function sweepOutput(root, write, share) {
  const from = contentsOf(root);
  await write();
  const to = contentsOf(root);
  expect(to).not.toEqual(from);
  rmSync(join(root, 'out'), { recursive: true });
  await sweepFaults(root, {
    run: write,
    share,
    judge: (report) => expectWholeOrAbsent(root, { from, to }, report),
  });
}

describe.each(Object.entries(REPAIRS))('a fault at any step of %s', (_, { args, files }) => {
  test('leaves the old files or the new, and running it again gives the new', async () => {
    const folder = scratch(files);
    const from = contentsOf(folder);
    await operate(args, folder);
    const to = contentsOf(folder);
    expect(to).not.toEqual(from);
    await revert(folder, { yes: true });
    let judged = 0;
    await sweepFaults(folder, {
      share: 0.04,
      run: () => operate(args, folder),
      recover: () => rollBackInterrupted(folder, {}),
      async judge(report) {
        // By turns: the state as it is found, and the state once the user has simply tried again.
        if (judged++ % 2) return expectOldOrNew(folder, { from, to }, report);
        await operate(args, folder);
        await expectOldOrNew(folder, { from, to }, { exitCode: 0 });
      },
    });
  });

  test('with --output leaves a whole output or none', async () => {
    const root = scratch(below('data', files));
    await sweepOutput(root, () => operate(args, join(root, 'data'), { output: join(root, 'out') }), 0.04);
  });
});

describe('a fault leaves a whole output or none', () => {
  test.each(['aof', 'rdb', 'aof-dir'])('of rewrite-offline to %s', async (format) => {
    const root = scratch({ 'in.aof': A + B + A });
    await sweepOutput(root, () =>
      rewriteOffline(join(root, 'in.aof'), { format, output: join(root, 'out') }),
    );
  });

  test('of diff --patch', async () => {
    const root = scratch({ 'a.aof': A + B, 'b.aof': B + C });
    await sweepOutput(root, async () => {
      const report = await diff(join(root, 'a.aof'), join(root, 'b.aof'), { patch: join(root, 'out') });
      // Its exit code says that the two differ.
      return { ...report, exitCode: report.exitCode === 1 ? 0 : report.exitCode };
    });
  });

  test('of revert --output', async () => {
    const { args, files } = REPAIRS['undo-flushall'];
    const root = scratch(below('data', files));
    await operate(args, join(root, 'data'));
    await sweepOutput(root, () => revert(join(root, 'data'), { output: join(root, 'out') }));
  });
});

test.each([
  ['aof', 'out'],
  ['aof-dir', 'out/old.aof'],
])('a fault while --force replaces an output with an %s never loses both', async (format, old) => {
  const root = scratch({ 'in.aof': A + B + A, [old]: C });
  const write = () =>
    rewriteOffline(join(root, 'in.aof'), { format, output: join(root, 'out'), force: true });
  const from = contentsOf(root);
  await write();
  const to = contentsOf(root);
  rmSync(join(root, 'out'), { recursive: true });
  mkdirSync(join(root, old, '..'), { recursive: true });
  writeFileSync(join(root, old), C);
  await sweepFaults(root, {
    run: write,
    share: 0.3,
    async judge(report) {
      // Two folders cannot be swapped in one step. In between, the old one lies aside.
      const isBetween = format === 'aof-dir' && isDeepStrictEqual(Object.keys(contentsOf(root)), ['in.aof']);
      if (!isBetween || report?.exitCode === 0) return expectWholeOrAbsent(root, { from, to }, report);
      expect(readdirSync(root, { recursive: true }).some((name) => name.endsWith('.tmp/old.aof'))).toBe(true);
      await write();
      expect(contentsOf(root)).toEqual(to);
    },
  });
});
