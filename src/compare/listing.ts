import type { Comparison, Difference } from './comparison.js';
import type { Change } from './details.js';
import type { ChangeCounts } from './match.js';
import { PrefixTally, type PrefixCounts } from './prefixes.js';

const PREFIX_ROWS = 15;

export interface ListingLimits {
  /** The kinds of difference to list. */
  changes: Change[];
  keys: number;
  /** The fields, members or positions to list for one key. */
  details: number;
}

/** Shares the limit out evenly, so that many keys of one kind do not hide the others. */
function quotasOf(counts: ChangeCounts, { changes, keys }: ListingLimits): Record<Change, number> {
  const quotas = { added: 0, removed: 0, changed: 0 };
  let left = keys;
  changes
    .toSorted((first, second) => counts[first] - counts[second])
    .forEach((change, index) => {
      quotas[change] = Math.min(counts[change], Math.ceil(left / (changes.length - index)));
      left -= quotas[change];
    });
  return quotas;
}

/** Tells `visit` of the differences within the limits. The prefixes count every differing key. */
export function listDifferences(
  comparison: Comparison,
  limits: ListingLimits,
  visit: (difference: Difference) => void,
): { prefixes: PrefixCounts[]; unlisted: number } {
  const { counts, functionDifferences } = comparison;
  const quotas = quotasOf(counts, limits);
  const prefixes = new PrefixTally();
  for (const difference of functionDifferences)
    if (limits.changes.includes(difference.change)) visit(difference);
  comparison.describe(quotas, limits.details, prefixes, visit);
  const unlisted = limits.changes.reduce((sum, change) => sum + counts[change] - quotas[change], 0);
  return { prefixes: prefixes.largest(PREFIX_ROWS), unlisted };
}
