import { expect, test } from 'vitest';
import { RankedTree } from '../../src/replay/store/ranked-tree.js';
import { seeded, times } from '../support/random.js';
import { aof } from '../support/resp.js';
import { replayParts } from './replayed.js';

const dataOf = (commands) => replayParts([Buffer.concat(commands.map((command) => aof(command)))]).data;
const byName = ([a], [b]) => (a < b ? -1 : 1);

test('the ranked tree stays equal to a sorted array while it grows three levels and shrinks', () => {
  const { below } = seeded(1);
  const tree = new RankedTree();
  const model = [];
  for (let step = 0; step < 30_000; step++) {
    if (model.length > 0 && below(30_000) < step) {
      const rank = below(4) === 0 ? 0 : below(model.length);
      if (tree.remove(rank) !== model.splice(rank, 1)[0]) throw new Error(`wrong item at step ${step}`);
      continue;
    }
    const item = below(4) === 0 ? 1e5 + step : below(1e5);
    const rank = tree.countBefore(item >> 8, (other) => other < item);
    if (model[rank - 1] >= item || model[rank] < item) throw new Error(`wrong rank at step ${step}`);
    tree.insert(rank, item >> 8, item);
    model.splice(rank, 0, item);
    if (step % 1000 === 0) expect(times(tree.size, (index) => tree.at(index))).toEqual(model);
  }
  expect(tree.size).toBe(model.length);
});

test('a sliding window over a large sorted set', () => {
  const commands = times(30_000, (i) => [`ZADD z ${i} m${i}`, `ZREMRANGEBYSCORE z -inf (${i >> 1}`]).flat();
  const expected = times(15_001, (i) => [`m${14_999 + i}`, 14_999 + i]).sort(byName);
  expect(dataOf(commands)['0 z'].value).toEqual(expected);
});

test('a queue that wraps around while it grows', () => {
  const commands = times(30_000, (i) => [`RPUSH q ${2 * i} ${2 * i + 1}`, 'LPOP q']).flat();
  expect(dataOf(commands)['0 q'].value).toEqual(times(30_000, (i) => `${30_000 + i}`));
});

test('a long capped stream with a lagging group', () => {
  const commands = times(10_000, (i) => [
    `XADD s MAXLEN = 5000 7-${i} n ${i}`,
    `XCLAIM s g c 0 7-${i} FORCE JUSTID`,
    `XACK s g 7-${i >> 1}`,
  ]).flat();
  const { value, groups } = dataOf(['XGROUP CREATE s g 0 MKSTREAM', ...commands])['0 s'];
  expect(value).toEqual(times(5000, (i) => [`7-${5000 + i}`, 'n', `${5000 + i}`]));
  expect(groups[0].pending).toEqual(times(5000, (i) => [`7-${5000 + i}`, 'c', 1]));
});

test('many keys and fields that change size and go, in commands of any length', () => {
  const { below, pick } = seeded(2);
  const [strings, fields] = [new Map(), new Map()];
  const commands = times(40_000, (step) => {
    const [name, model] = [`k${below(12_000)}`, pick([strings, fields])];
    const value = `${step}`.padEnd(step % 2000 === 0 ? pick([70_000, 300_000]) : below(400), '.');
    const deletes = below(4) === 0;
    if (deletes) model.delete(name);
    else model.set(name, value);
    if (model === strings) return deletes ? ['DEL', name] : ['SET', name, value];
    return deletes ? ['HDEL', 'h', name] : ['HSET', 'h', name, value];
  });
  const { '0 h': hash, ...others } = dataOf(commands);
  expect(hash.value).toEqual([...fields].sort(byName));
  const found = Object.entries(others).map(([name, { value }]) => [name.slice(2), value]);
  expect(found.sort(byName)).toEqual([...strings].sort(byName));
});
