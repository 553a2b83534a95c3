import { expect, test } from 'vitest';
import { keysOf } from '../../operations/check/salvage/score.js';
import { seeded } from '../../support/random.js';
import { describeWithReleases, programOf } from '../../support/server.js';
import { BLOCK_DAMAGES, KEY_DAMAGES } from './block-damage.js';
import { DATASETS, historyOf, largeKeyCommands } from './datasets.js';
import { dumpsOf, inOrder, keysLoaded, withServer } from './dumps.js';
import { elementsOf, salvaged, scoreOf } from './trial.js';

const ONE_BLOCK = Object.entries(BLOCK_DAMAGES).slice(0, 4);
const WRITERS = ['redis-6.2', 'redis-7.2', 'redis-8.8', 'valkey-9.1'];

async function steadyDumps(history, program) {
  const { current, sameOrder } = await dumpsOf(history, program);
  return {
    current: inOrder(current, 1),
    sameOrder: inOrder(sameOrder, 1),
    otherOrder: inOrder(sameOrder, 2),
  };
}

describeWithReleases(WRITERS, 'a bad block in what a release wrote', () => {
  test.each([
    ['all types', 'redis-6.2'],
    ['UUID names', 'redis-7.2'],
    ['numbers as names', 'valkey-9.1'],
    ['binary names', 'redis-8.8'],
    ['binary values', 'redis-6.2'],
    ['counters', 'valkey-9.1'],
    ['expiring fields', 'redis-8.8'],
  ])('costs no untouched key among %s, by %s', async (dataset, release) => {
    const program = programOf(release);
    const dumps = await steadyDumps(historyOf(DATASETS[dataset], seeded(1), 600), program);
    const original = keysOf(dumps.current);
    for (const [index, [kind, damageOf]] of ONE_BLOCK.entries()) {
      const { damaged, holes } = damageOf(dumps, seeded(index + 1));
      const result = salvaged(damaged);
      const { lost, misplaced, unflagged, inventedDatabases } = scoreOf(original, holes, result);
      expect([kind, lost.length, misplaced.length, inventedDatabases]).toEqual([kind, 0, 0, []]);
      expect(unflagged.length, kind).toBeLessThanOrEqual(1);
      expect(await keysLoaded(result.output, program)).toBe(keysOf(result.output).length);
    }
  });

  test.each([
    ['list', 'redis-6.2'],
    ['list', 'valkey-9.1'],
    ['set of binary members', 'redis-7.2'],
    ['sorted set', 'redis-6.2'],
    ['hash', 'valkey-9.1'],
    ['hash of UUIDs', 'redis-8.8'],
    ['stream', 'redis-6.2'],
    ['stream', 'redis-8.8'],
  ])('costs a large %s by %s little more than the block', async (kind, release) => {
    const program = programOf(release);
    const dumps = await steadyDumps({ first: largeKeyCommands(kind, seeded(1), 8000), later: [] }, program);
    const original = keysOf(dumps.current);
    const large = original.find(({ name }) => name === 'large');
    const elements = new Set(elementsOf(dumps.current));
    const middle = (large.start + large.end) >> 1;
    const trials = [
      [KEY_DAMAGES.zeros(dumps, large, seeded(1)), 4096],
      [KEY_DAMAGES.garbage(dumps, large, seeded(2)), 4096],
      [KEY_DAMAGES['stale block'](dumps, large, seeded(3)), 4096],
      [
        { damaged: dumps.current.subarray(0, middle), holes: [{ start: middle, end: Infinity }] },
        large.end - middle,
      ],
    ];
    for (const [{ damaged, holes }, lostBytes] of trials) {
      const result = salvaged(damaged, { partialKeys: true });
      const kept = elementsOf(result.output);
      expect(scoreOf(original, holes, result).lost).toEqual([]);
      expect(kept.filter((element) => !elements.has(element))).toEqual([]);
      // A node on each side goes with the hole.
      expect(kept.length / elements.size).toBeGreaterThan(
        1 - (lostBytes + 16384) / (large.end - large.start),
      );
      const [{ missing, isEstimate }] = result.salvage.partialKeys;
      expect(Math.abs(kept.length + missing - elements.size)).toBeLessThanOrEqual(isEstimate ? 400 : 0);
      const count = { list: 'LLEN', set: 'SCARD', sorted: 'ZCARD', hash: 'HLEN', stream: 'XLEN' }[
        kind.split(' ')[0]
      ];
      const settings = { 'sanitize-dump-payload': 'yes' };
      const loaded = await withServer({ program, dump: result.output, settings }, (server) =>
        server.call(count, 'large'),
      );
      expect(loaded).toBe(kept.length);
    }
  });

  test.each(['redis-6.2', 'redis-8.8'])(
    'leaves the first items of the small keys that %s packs',
    async (release) => {
      const program = programOf(release);
      const numbers = Array.from({ length: 40 }, (_, i) => 1000 * i);
      for (const command of [
        ['SADD', 'large', ...numbers],
        ['RPUSH', 'large', ...numbers.map((number) => `item ${number}`)],
        ['HSET', 'large', ...numbers.flatMap((number) => [`field ${number}`, number])],
        ['ZADD', 'large', ...numbers.flatMap((number) => [number, `member ${number}`])],
      ]) {
        const dump = await withServer({ program }, (_, save) => save([command]));
        const [{ start, end }] = keysOf(dump);
        const { output, salvage } = salvaged(dump.subarray(0, start + Math.floor(0.7 * (end - start))), {
          partialKeys: true,
        });
        const [{ kept, missing }] = salvage.partialKeys;
        expect([kept > 15, kept + missing]).toEqual([true, 40]);
        expect(elementsOf(output)).toEqual(elementsOf(dump).slice(0, kept));
        expect(await keysLoaded(output, program)).toBe(1);
      }
    },
  );
});
