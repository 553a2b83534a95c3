import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { rollBackInterrupted } from '../../src/journal/interrupted.js';
import { revert } from '../../src/operations/revert/index.js';
import { sweepFaults } from '../support/faults-sweep.js';
import { scratch } from '../support/files.js';
import { expectOldOrNew, expectWholeOrAbsent, temporaryFilesIn } from './judges.js';
import { below, change, SCENARIOS } from './scenarios.js';

// Looking through every process, thousands of times, would take most of the time.
vi.mock('../../src/io/open-files.js', () => ({ findUsers: () => ({ users: [] }) }));

function setUp(scenario, isElsewhere) {
  const root = scratch(below('data', scenario.before));
  const backupDir = isElsewhere ? join(root, 'backups') : undefined;
  if (backupDir) mkdirSync(backupDir);
  return { root, folder: join(root, 'data'), options: { yes: true, backupDir } };
}

async function sweepInPlace({ root, folder, options }, run, states) {
  await sweepFaults(root, {
    run,
    recover: () => rollBackInterrupted(folder, options),
    async judge(report) {
      await expectOldOrNew(folder, { ...states, ...options }, report);
      if (report) expect(temporaryFilesIn(folder)).toEqual([]);
    },
  });
}

describe.each([
  ...Object.keys(SCENARIOS).map((name) => [name, 'beside the data']),
  ['cut across parts', 'elsewhere'],
])('a fault at any step of "%s", with the backup %s', (name, where) => {
  const scenario = SCENARIOS[name];
  const { before, after } = scenario;

  test('leaves the old files or the new', async () => {
    const place = setUp(scenario, where === 'elsewhere');
    await sweepInPlace(place, () => change(place.folder, scenario, place.options), {
      from: before,
      to: after,
    });
  });

  test('or of its revert', async () => {
    const place = setUp(scenario, where === 'elsewhere');
    await change(place.folder, scenario, place.options);
    await sweepInPlace(place, () => revert(place.folder, place.options), {
      from: after,
      to: before,
      original: before,
    });
  });
});

test.each([
  ['replace', 'out/log.aof'],
  ['new base', 'out'],
])('an output of "%s" appears whole or not at all', async (name, output) => {
  const scenario = SCENARIOS[name];
  const { root, folder } = setUp(scenario);
  if (output !== 'out') mkdirSync(join(root, 'out'));
  const from = below('data', scenario.before);
  await sweepFaults(root, {
    run: () => change(folder, scenario, { output: join(root, output) }),
    judge: (report) =>
      expectWholeOrAbsent(root, { from, to: { ...from, ...below('out', scenario.after) } }, report),
  });
});
