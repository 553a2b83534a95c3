import type { Span } from '../model/span.js';
import { printable } from '../model/text.js';
import type { Change } from './details.js';

const MOST_PREFIXES = 10_000;
const LONGEST_PREFIX = 64;
const COLON = 0x3a;
/** In a key with no colon, a prefix ends after one of these, or before a digit. */
const SEPARATORS = new Set(Buffer.from('/|._-#'));

export interface PrefixCounts extends Record<Change, number> {
  /** Such as `session:*`, with unprintable bytes escaped. `*` stands for the keys that no other row has. */
  prefix: string;
}

function prefixEnd({ buffer, start, end }: Span): number {
  const stop = Math.min(end, start + LONGEST_PREFIX);
  for (let at = start; at < stop; at++) if (buffer[at] === COLON) return at + 1;
  for (let at = start; at < stop; at++) {
    if (SEPARATORS.has(buffer[at])) return at + 1;
    if (buffer[at] >= 48 && buffer[at] <= 57) return at;
  }
  return start;
}

const total = ({ added, removed, changed }: PrefixCounts): number => added + removed + changed;

/** ChangeCounts differences by how their keys begin. */
export class PrefixTally {
  private readonly rest: PrefixCounts = { prefix: '*', added: 0, removed: 0, changed: 0 };
  private readonly byPrefix = new Map([['', this.rest]]);

  add(name: Span, change: Change): void {
    const prefix = name.buffer.toString('latin1', name.start, prefixEnd(name));
    let counts = this.byPrefix.get(prefix);
    if (!counts && this.byPrefix.size < MOST_PREFIXES) {
      counts = { prefix: `${printable(Buffer.from(prefix, 'latin1'))}*`, added: 0, removed: 0, changed: 0 };
      this.byPrefix.set(prefix, counts);
    }
    (counts ?? this.rest)[change]++;
  }

  /** The `count` largest, then one row for all others, so that the rows add up. */
  largest(count: number): PrefixCounts[] {
    const rows = [...this.byPrefix.values()]
      .filter((row) => row !== this.rest)
      .sort((a, b) => total(b) - total(a));
    const rest = { ...this.rest };
    for (const row of rows.splice(count)) {
      for (const change of ['added', 'removed', 'changed'] as const) rest[change] += row[change];
    }
    return total(rest) > 0 ? [...rows, rest] : rows;
  }
}
