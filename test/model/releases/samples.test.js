import { expect, test } from 'vitest';
import { describeWithReleases, RELEASES } from '../../support/server.js';
import { realLoad, verdictOn } from './loads.js';
import { LOGS, SNAPSHOTS } from './samples.js';

describeWithReleases(RELEASES, 'the verdict for each release is what that release does', () => {
  test.each([...SNAPSHOTS, ...LOGS])('%s', async (_name, files) => {
    const outcomes = async (judge) => {
      const all = await Promise.all(RELEASES.map((release) => judge(release, files)));
      return Object.fromEntries(all.map(({ outcome }, index) => [RELEASES[index], outcome]));
    };
    expect(await outcomes(verdictOn)).toEqual(await outcomes(realLoad));
  });
});
