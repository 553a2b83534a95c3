import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { seeded, times } from '../support/random.js';
import { describeWithReleases, programOf, startServer } from '../support/server.js';
import { LOGGING } from './judge.js';
import { partsIn, replayFiles } from './replayed.js';

describeWithReleases(['valkey-9.1'], 'GEOSEARCHSTORE BYPOLYGON', () => {
  test('stores what Valkey stores', async () => {
    const [folder, random] = [scratch(), seeded(3)];
    const server = await startServer(folder, LOGGING, programOf('valkey-9.1'));
    const between = (least, most) => least + random.below(most - least + 1);
    const within = (middle, reach, limit) =>
      Math.max(-limit, Math.min(limit, middle + (reach * between(-1e6, 1e6)) / 1e6)).toFixed(6);
    for (let round = 0; round < 40; round++) {
      const [x, y, reach] = [between(-179, 179), between(-70, 70), random.pick([0.001, 0.3, 5, 30])];
      const point = () => [within(x, reach, 180), within(y, reach, 75)];
      await server.call('GEOADD', `places:${round}`, ...times(60, (index) => [...point(), index]).flat());
      for (const [index, rest] of ['ASC', 'STOREDIST', 'COUNT 3', 'COUNT 3 DESC', 'COUNT 4 ANY'].entries()) {
        const vertices = times(between(3, 8), point);
        const keys = [`found:${round}:${index}`, `places:${round}`];
        await server.call(
          'GEOSEARCHSTORE',
          ...keys,
          'BYPOLYGON',
          vertices.length,
          ...vertices.flat(),
          ...rest.split(' '),
        );
      }
    }
    await server.call('SAVE');
    await server.stop();
    const rounded = ({ data }) =>
      Object.entries(data)
        .map(([name, { value }]) => [
          name,
          value.map(([member, score]) => [member, score < 1e8 ? score.toFixed(5) : score]),
        ])
        .sort(([a], [b]) => a.localeCompare(b));
    const expected = rounded(replayFiles([join(folder, 'dump.rdb')]));
    expect(expected.length).toBeGreaterThan(150);
    expect(rounded(replayFiles(partsIn(folder)))).toEqual(expected);
  });
});

describeWithReleases(['redis-6.2', 'redis-7.0', 'redis-8.8'], 'a stream from before Redis 7.0', () => {
  test.each(['redis-7.0', 'redis-8.8'])('gets the entries-read that %s gives it', async (release) => {
    const folder = scratch();
    const old = await startServer(folder, {}, programOf('redis-6.2'));
    const deletions = {
      whole: [],
      holed: ['4-0'],
      beheaded: ['2-0'],
      cut: ['6-0'],
      empty: ['2-0', '4-0', '6-0'],
    };
    for (const [key, deleted] of Object.entries(deletions)) {
      for (const id of ['2-0', '4-0', '6-0']) await old.call('XADD', key, id, 'f', 'v');
      for (let id = 0; id <= 7; id++) await old.call('XGROUP', 'CREATE', key, `at${id}`, `${id}-0`);
      for (const id of deleted) await old.call('XDEL', key, id);
    }
    await old.call('SAVE');
    await old.stop();
    const ours = replayFiles([join(folder, 'dump.rdb')]).data;
    const server = await startServer(folder, {}, programOf(release));
    for (const key of Object.keys(deletions)) {
      const theirs = (await server.call('XINFO', 'GROUPS', key)).map((group) => group[9] ?? -1);
      expect(
        ours[`0 ${key}`].groups.map(({ entriesRead }) => entriesRead),
        key,
      ).toEqual(theirs);
    }
  });
});
