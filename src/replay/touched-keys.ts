import type { Command } from '../model/command.js';
import { Span } from '../model/span.js';
import { parsePattern } from './commands/sort.js';
import { moduleKeyIndexes } from './modules.js';
import { NameSet } from './store/dictionary.js';
import { NameFilter } from './store/name-filter.js';
import type { Records } from './store/records.js';

/** A name is compared with this many lengths of prefix at most; longer prefixes are cut. */
const LONGEST_PREFIX = 64;

/**
 * The keys that a log may read or write, and a few others. Only names count, so that MOVE and SWAPDB need not be
 * followed. A log may name billions of short-lived keys, so the names themselves are not kept.
 */
export class TouchedKeys {
  private readonly names: NameFilter;
  /** What the patterns of SORT begin with, and how long those beginnings are. */
  private readonly prefixes: NameSet;
  private readonly prefixLengths = new Set<number>();
  private readonly span = new Span();

  constructor(records: Records, filterBytes: number) {
    this.names = new NameFilter(filterBytes, records.memory);
    this.prefixes = new NameSet(records);
  }

  note(command: Command): void {
    const add = (index: number): void => this.names.add(command.span(index, this.span));
    if (!command.spec) moduleKeyIndexes(command).forEach(add);
    else if (command.spec.name !== 'sort') command.forEachKey(add);
    else {
      // Any argument may be a key or a pattern; taking too many costs only memory.
      for (let i = 1; i < command.count; i++) {
        add(i);
        const prefix = parsePattern(command.bytes(i))?.prefix.subarray(0, LONGEST_PREFIX);
        if (!prefix) continue;
        this.prefixes.add(Span.of(prefix));
        this.prefixLengths.add(prefix.length);
      }
    }
  }

  has(name: Span): boolean {
    if (this.names.has(name)) return true;
    if (this.prefixLengths.size === 0) return false;
    for (const length of this.prefixLengths) {
      if (
        length <= name.length &&
        this.prefixes.has(this.span.point(name.buffer, name.start, name.start + length))
      )
        return true;
    }
    return false;
  }
}
