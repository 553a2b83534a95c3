import type { Source } from '../io/source.js';
import { IgnoringSink, type KeyInfo } from '../model/dataset.js';
import { Failure, type Finding } from '../model/finding.js';
import type { Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';
import { hashSlot } from '../replay/math/hash-slot.js';
import { replay } from '../replay/replay.js';
import type { Setup } from './setup.js';

/** `keys` have not expired, and `inDeletedSlots` are not among them. Or else what stopped the count. */
export type KeyCount = { keys: number; inDeletedSlots: number } | { keys: null; obstacle: Finding | null };

class LiveKeyCounter extends IgnoringSink {
  keys = 0;
  inDeletedSlots = 0;
  /** A hash goes when its last field expires. */
  private hasLiveField = false;
  private mayBeEmptied = false;

  constructor(
    private readonly now: number,
    private readonly deletedSlots: ReadonlySet<number>,
  ) {
    super();
  }

  override beginKey({ name, type, expiresAt }: KeyInfo): boolean {
    if (expiresAt !== null && expiresAt < this.now) return false;
    if (this.deletedSlots.size > 0 && this.deletedSlots.has(hashSlot(name))) {
      this.inDeletedSlots++;
      return false;
    }
    this.keys++;
    this.hasLiveField = false;
    return type === 'hash' || type === 'module';
  }

  override field(_name: Span, _value: Span, expiresAt: Int64 | null): void {
    this.hasLiveField ||= expiresAt === null || expiresAt >= this.now;
  }

  moduleCommand(_key: KeyInfo, [name]: Buffer[]): void {
    const word = name.toString('latin1').toLowerCase();
    if (word !== 'vsetattr') this.mayBeEmptied = word === 'vrem';
  }

  override endKey({ type }: KeyInfo): void {
    if (type === 'hash' && !this.hasLiveField) this.keys--;
    if (this.mayBeEmptied)
      throw new Failure('command-unsupported', 'Only a server knows whether a VREM emptied its key.');
  }
}

/** The keys that a server has after it has loaded `parts`. */
export function countKeys(
  parts: Source[],
  { now, writer }: Setup,
  deletedSlots: ReadonlySet<number> = new Set(),
): KeyCount {
  const counter = new LiveKeyCounter(now, deletedSlots);
  try {
    // The diagnosis has looked for duplicates already.
    replay(parts, { carryModuleCommands: true, allowDuplicates: true, now, writer }).emit(counter);
    return { keys: counter.keys, inDeletedSlots: counter.inDeletedSlots };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { keys: null, obstacle: error.findings[0] };
  }
}
