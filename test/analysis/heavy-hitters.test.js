import { expect, test } from 'vitest';
import { HeavyHitters } from '../../src/analysis/heavy-hitters.js';
import { seeded } from '../support/random.js';

test.each(['keys', 'memory'])('weighed by %s, no count is further off than it says', (weight) => {
  const { below, chance } = seeded(1);
  const hitters = new HeavyHitters(256, weight);
  const real = new Map();
  for (let i = 0; i < 20_000; i++) {
    const [id, memory] = [2 ** 40 + (chance(0.3) ? below(5 + (i >> 12)) : below(1e6)), 1 + below(100)];
    hitters.add(id, memory);
    real.set(id, (real.get(id) ?? 0) + (weight === 'keys' ? 1 : memory));
  }
  const counted = new Map(hitters.list().map((hitter) => [hitter.id, hitter]));
  const isWrong = ([id, truth]) => {
    const missed = truth - (counted.get(id)?.[weight] ?? 0);
    return missed < 0 || missed > (counted.get(id)?.approximate === false ? 0 : hitters.mostMissed);
  };
  expect([...real].filter(isWrong)).toEqual([]);
  expect(hitters.mostMissed).toBeGreaterThan(0);
  expect(hitters.mostMissed).toBeLessThan(real.get(2 ** 40) / 5);
});
