import type { Burst, Expiry, Usage } from '../model/analysis.js';
import { HeavyHitters } from './heavy-hitters.js';
import { addTo, count, noUsage, sumOf } from './usage.js';

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const LIMITS = [MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY, 365 * DAY];
/** More than the seconds of a day. */
const SECONDS_KEPT = 1 << 17;
const SURROUNDING_SECONDS = 10 * MINUTE;
const BUSY_FACTOR = 10;
const LONGEST_PAUSE = 2;
const SMALLEST_BURST = 100;

/**
 * A second is busy if ten times as many keys expire in it as on average in the ten minutes on either side.
 * A burst is a run of busy seconds with at least 100 keys.
 */
function findBursts(seconds: HeavyHitters): Burst[] {
  const sorted = seconds.list().sort((a, b) => a.id - b.id);
  const runs: Burst[] = [];
  let [first, end, around] = [0, 0, 0];
  for (const second of sorted) {
    while (end < sorted.length && sorted[end].id <= second.id + SURROUNDING_SECONDS)
      around += sorted[end++].keys;
    while (sorted[first].id < second.id - SURROUNDING_SECONDS) around -= sorted[first++].keys;
    // Each of the seconds around may have had as many keys again as were forgotten.
    const usual = around / (2 * SURROUNDING_SECONDS + 1);
    if (second.keys < BUSY_FACTOR * usual + seconds.mostMissed) continue;
    let run = runs.at(-1);
    if (!run || second.id > run.at / 1000 + run.seconds + LONGEST_PAUSE) {
      if (run && run.keys < SMALLEST_BURST) runs.pop();
      runs.push((run = { at: 1000 * second.id, seconds: 0, ...noUsage(), approximate: false }));
    }
    addTo(run, second);
    run.seconds = second.id - run.at / 1000 + 1;
    run.approximate ||= second.approximate;
  }
  return runs.filter(({ keys }) => keys >= SMALLEST_BURST).sort((a, b) => b.keys - a.keys);
}

/** When keys expire. All times are Unix milliseconds. */
export class ExpiryTally {
  /** The keys that have expired by `now`. */
  readonly expiredNow = noUsage();
  private readonly expired = noUsage();
  private readonly rows = [...LIMITS.map(noUsage), noUsage()];
  private readonly ends: Float64Array;
  private readonly seconds = new HeavyHitters(SECONDS_KEPT, 'keys');

  constructor(
    private readonly from: number,
    private readonly now: number,
  ) {
    this.ends = Float64Array.from([...LIMITS, Infinity], (limit) => from + 1000 * limit);
  }

  add(expiresAt: number, memory: number): void {
    if (expiresAt < this.now) count(this.expiredNow, memory);
    if (expiresAt < this.from) return count(this.expired, memory);
    let row = 0;
    while (expiresAt >= this.ends[row]) row++;
    count(this.rows[row], memory);
    this.seconds.add(Math.floor(expiresAt / 1000), memory);
  }

  finish(all: Usage, top: number): Expiry {
    const { from, expired, rows } = this;
    const expiring = sumOf([expired, ...rows]);
    return {
      from,
      never: { keys: all.keys - expiring.keys, memory: all.memory - expiring.memory },
      expired,
      histogram: rows.map((row, index) => ({ withinSeconds: LIMITS[index] ?? null, ...row })),
      bursts: findBursts(this.seconds).slice(0, top),
    };
  }
}
