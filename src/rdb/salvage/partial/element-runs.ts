import type { Range } from '../../../model/range.js';
import type { SectorJudge } from '../sectors.js';
import { hasBoundary } from '../sectors.js';

/** Readable elements in a row; in a list or a stream, nodes of elements. */
export interface ElementRun extends Range {
  count: number;
}

export const countIn = (runs: ElementRun[]): number => runs.reduce((sum, { count }) => sum + count, 0);

/**
 * The runs that belong to a key of `declared` elements, the first of which begins with its first. A hole may hide
 * the end of the key and the start of another like it, so a run counts only if the key's size bears it out.
 * `keyEnd` is where the next record begins, if that is known.
 */
export function ownRuns(runs: ElementRun[], declared: number, keyEnd: number | null): ElementRun[] {
  const meanSize = runs.reduce((sum, { start, end }) => sum + end - start, 0) / Math.max(1, countIn(runs));
  let [kept, lost, holes] = [runs[0].count, 0, 0];
  for (let index = 1; index < runs.length; index++) {
    const { start, end, count } = runs[index];
    lost += (start - runs[index - 1].end) / meanSize;
    const slack = 4 * Math.sqrt(lost) + lost / 4 + ++holes;
    const total = kept + count + lost;
    const mayHaveEnded = kept + 1.25 * lost >= declared && kept + count !== declared - holes;
    // A stale block in the key may bring a few more elements than it took.
    const surplus = keyEnd === null ? Infinity : (keyEnd - end) / meanSize;
    const isTooMany =
      (kept + count >= declared && surplus >= Math.floor(declared / 100)) || total > declared + slack;
    // Bytes that are missing from the file leave no hole to measure.
    const isTooFew = end === keyEnd && total < 0.98 * declared - slack;
    if (mayHaveEnded || isTooMany || isTooFew) return runs.slice(0, index);
    kept += count;
  }
  return runs;
}

/** Whether a run lies between two holes that may be the edges of a stale block. */
export function isBetweenSeams(runs: ElementRun[], index: number, sectors: SectorJudge): boolean {
  const isSeam = (before?: ElementRun, after?: ElementRun): boolean =>
    before !== undefined &&
    after !== undefined &&
    hasBoundary(before.end, after.start) &&
    !sectors.holdsUnreadableSector(before.end, after.start);
  return isSeam(runs[index - 1], runs[index]) && isSeam(runs[index], runs[index + 1]);
}
