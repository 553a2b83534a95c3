import { edited } from '../../../io/edits.js';
import type { Source } from '../../../io/source.js';
import type { DamagedLogRange } from '../damage.js';
import type { Run } from './breaks.js';
import type { ForeignStretch } from './stretches.js';

// Foreign data is read as if it were zeros. So it goes as any other damage does: with the commands and
// transactions that it cuts, and with the search for where the log goes on.

const zeros = (size: number): Source => ({
  name: 'zeros',
  size,
  read: (into, at, length) => (into.fill(0, at, at + length), length),
});

function leftOut(stretches: ForeignStretch[]): Run[] {
  const runs = stretches.flatMap((stretch) => (stretch.isCertain ? stretch : stretch.flushes));
  // The next stretch can begin inside a flush.
  return runs.map(({ start, end }, index) => ({
    start,
    end: Math.min(end, runs.at(index + 1)?.start ?? end),
  }));
}

/** Whether a range could be a seam. Zeros and a torn end alone are no reason to read a log again. */
export const mayBeSeam = ({ kind }: DamagedLogRange): boolean => kind === 'bad-framing';

/** The source with zeros in place of what is left out. */
export const masked = (source: Source, stretches: ForeignStretch[]): Source =>
  edited(
    source,
    leftOut(stretches).map(({ start, end }) => ({
      offset: start,
      length: end - start,
      insert: zeros(end - start),
    })),
  );

/** Gives the ranges that were found in the masked source their true kind. */
export function markForeignRanges(ranges: DamagedLogRange[], stretches: ForeignStretch[]): void {
  const masks = leftOut(stretches);
  let next = 0;
  for (const range of ranges) {
    while (next < masks.length && masks[next].end <= range.start) next++;
    if (next === masks.length || masks[next].start >= range.end) continue;
    const faultOffset = Math.min(range.faultOffset, Math.max(range.commandOffset, masks[next].start));
    Object.assign(range, { kind: 'foreign-data', faultOffset, isCrashTail: false, overshoots: false });
  }
}
