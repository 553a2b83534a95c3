import { expect, test } from 'vitest';
import { ExpiryTally } from '../../src/analysis/expiry.js';
import { seeded, times } from '../support/random.js';

const FROM = 1_800_000_000_000;
const DAY = 86_400;

/** For keys of 10 bytes that expire so many seconds after `FROM`. */
function expiryOf(seconds, lasting = 0) {
  const tally = new ExpiryTally(FROM, FROM);
  for (const each of seconds) tally.add(FROM + 1000 * each, 10);
  const keys = seconds.length + lasting;
  return tally.finish({ keys, memory: 10 * keys }, 10);
}

const steady = (keys, span, { below } = seeded(1)) => times(keys, () => below(span));

test('each key is in one row of the histogram', () => {
  const { never, expired, histogram } = expiryOf([-1, 0, 59.999, 60, 3599, DAY, 400 * DAY, 9e15], 3);
  expect([never, expired]).toEqual([
    { keys: 3, memory: 30 },
    { keys: 1, memory: 10 },
  ]);
  expect(
    histogram.filter(({ keys }) => keys > 0).map(({ withinSeconds, keys }) => [withinSeconds, keys]),
  ).toEqual([
    [60, 2],
    [600, 1],
    [3600, 1],
    [7 * DAY, 1],
    [null, 2],
  ]);
});

test.each([
  ['five minutes', 300],
  ['a day', DAY],
  ['a month', 30 * DAY],
])('keys that expire steadily over %s are no burst', (_, span) => {
  expect(expiryOf(steady(200_000, span)).bursts).toEqual([]);
});

test('bursts are named with their start and length, largest first', () => {
  const bursts = [
    ...times(500, () => 7200.5),
    ...times(3000, (i) => 900 * DAY + (i % 20)),
    ...times(50, () => 5 * DAY),
  ];
  expect(expiryOf([...steady(5000, 3600), ...bursts]).bursts).toEqual([
    { at: FROM + 900 * DAY * 1000, seconds: 20, keys: 3000, memory: 30_000, approximate: false },
    { at: FROM + 7_200_000, seconds: 1, keys: 500, memory: 5000, approximate: false },
  ]);
});

test('a burst shows above steady expiry, even among more seconds than are kept', () => {
  const { bursts } = expiryOf([...steady(300_000, 30 * DAY), ...times(400, () => 3 * DAY)]);
  expect(bursts).toMatchObject([{ at: FROM + 3 * DAY * 1000, approximate: true }]);
  expect(bursts[0].keys).toBeGreaterThanOrEqual(400);
  expect(bursts[0].keys).toBeLessThan(410);
});
