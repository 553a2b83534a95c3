import { expect, test } from 'vitest';
import { describeWithReleases, RELEASES } from '../../support/server.js';
import { estimateErrors, OTHER_THRESHOLDS } from './judge.js';

const TOLERANCE = 0.05;
const MAIN_RELEASES = ['redis-7.0', 'redis-7.4', 'redis-8.8', 'valkey-9.1'];

async function expectAccurate(release, options, shapeTolerance = TOLERANCE) {
  const { total, shapes, wrongEncodings, keys, realKeys } = await estimateErrors(release, {
    scale: 0.3,
    ...options,
  });
  expect(keys).toBe(realKeys);
  expect(keys).toBeGreaterThan(100);
  expect(wrongEncodings).toEqual([]);
  expect(Object.entries(shapes).filter(([, error]) => !(Math.abs(error) <= shapeTolerance))).toEqual([]);
  expect(Math.abs(total)).toBeLessThan(TOLERANCE);
}

describeWithReleases(RELEASES, 'the estimates are near MEMORY USAGE and used_memory', () => {
  test.each(RELEASES)('%s, from its own snapshot', (release) => expectAccurate(release));

  test.each(MAIN_RELEASES.flatMap((release) => Object.keys(OTHER_THRESHOLDS).map((name) => [release, name])))(
    '%s, under %s thresholds',
    (release, name) => expectAccurate(release, { seed: 2, settings: OTHER_THRESHOLDS[name] }),
  );

  test.each([
    ['redis-7.0', 'redis-6.2'],
    ['redis-8.8', 'redis-6.2'],
    ['valkey-9.1', 'redis-7.0'],
  ])('%s, from a snapshot of %s', (release, writer) => expectAccurate(release, { seed: 3, writer }));

  test.each([
    ['redis-7.0', 'valkey-9.1'],
    ['valkey-9.1', 'redis-8.8'],
  ])('%s, from a snapshot of %s that has to be rewritten', (release, writer) =>
    expectAccurate(release, { seed: 4, writer, isRewritten: true }),
  );

  // The spare room in a value depends on the commands that built it.
  test.each(['redis-7.0', 'valkey-9.1'])('%s, from its log', (release) =>
    expectAccurate(release, { seed: 5, asLog: true }, 2 * TOLERANCE),
  );

  test.each(MAIN_RELEASES)('%s, as a cluster node', (release) =>
    expectAccurate(release, { scale: 1, only: /number|string/, settings: { 'cluster-enabled': 'yes' } }),
  );
});
