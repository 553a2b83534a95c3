import type { Access, Usage } from '../model/analysis.js';
import type { KeyInfo } from '../model/dataset.js';
import type { KeySize } from './memory/estimator.js';
import { TopKeys } from './top-keys.js';
import { count, noUsage, sumOf } from './usage.js';

const DAY = 86_400;
const IDLE_LIMITS = [DAY, 7 * DAY, 30 * DAY];
const COUNTERS = 256;
/** A new key starts at 5, and the counter sinks while it is not used. */
const FREQUENCY_RANGES = [
  [0, 0],
  [1, 5],
  [6, 9],
  [10, 19],
  [20, 49],
  [50, 99],
  [100, 255],
];

/** Hot and cold keys, from the idle times or the use counters that a snapshot holds. */
export class AccessTally {
  /** By how many of the limits a key has reached. */
  private readonly idle = [noUsage(), ...IDLE_LIMITS.map(noUsage)];
  private readonly counters = Array.from({ length: COUNTERS }, noUsage);
  private readonly hottest: TopKeys;

  constructor(top: number) {
    this.hottest = new TopKeys(top);
  }

  add(key: KeyInfo, size: KeySize): void {
    const { idleSeconds, frequency } = key;
    if (frequency !== null) {
      count(this.counters[frequency], size.memory);
      this.hottest.offer(frequency, key, size);
    } else if (idleSeconds !== null) {
      let reached = 0;
      while (reached < IDLE_LIMITS.length && idleSeconds >= IDLE_LIMITS[reached]) reached++;
      count(this.idle[reached], size.memory);
      this.hottest.offer(-1 - idleSeconds, key, size);
    }
  }

  finish(all: Usage): Access | null {
    const { idle, counters } = this;
    const [timed, counted] = [sumOf(idle), sumOf(counters)];
    if (timed.keys + counted.keys === 0) return null;
    const [day, week, month] = IDLE_LIMITS.map((_, index) => sumOf(idle.slice(index + 1)));
    const frequencies = FREQUENCY_RANGES.map(([from, to]) => ({
      from,
      to,
      ...sumOf(counters.slice(from, to + 1)),
    }));
    return {
      hottest: this.hottest.finish(),
      idle: timed.keys > 0 ? { day, week, month } : null,
      frequencies: counted.keys > 0 ? frequencies : null,
      unrecorded: {
        keys: all.keys - timed.keys - counted.keys,
        memory: all.memory - timed.memory - counted.memory,
      },
    };
  }
}
