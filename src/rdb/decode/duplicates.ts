import { createHash } from 'node:crypto';
import { Spool } from '../../io/disk.js';
import { RecentViews } from '../../io/recent-views.js';
import { rangeSource, readFully, type FileRange } from '../../io/source.js';
import { putFingerprint } from '../../model/hash.js';
import type { Span } from '../../model/span.js';

const BUCKETS = 256;
/** In 32-bit words, two to a fingerprint. */
const BATCH_SIZE = 1 << 18;
/** Beyond this, batches go to a temporary file. Fresh memory costs several times what the page cache does. */
const WORDS_IN_MEMORY = 1 << 20;
/** Buckets that are fetched from every batch at once. */
const GROUP = 4;
const MOST_WORDS_GROUPED = 1 << 25;
/** Longer names are compared by their SHA-256. One can be longer than any JavaScript string. */
const LONGEST_NAME_KEPT = 1024;
const MOST_DUPLICATES = 1 << 20;
const HALVES = new Int32Array(2);
export const NOT_A_DUPLICATE = -1;

/** Fingerprints grouped by their top byte: bucket b runs from `bounds[b]` to `bounds[b + 1]`. */
export interface Batch {
  bounds: Int32Array;
  /** Or where in a temporary file they went. */
  words: Int32Array | FileRange;
  /** What its scope still has to XOR into each low half. */
  mask: number;
}

type RepeatListener = (high: number, low: number) => void;

/** Scopes go into a fingerprint last, so that names can be collected before their scope is known. */
const scopeMask = (scope: number): number => Math.imul(scope, 0x9e3779b1);

// Each long loop has a function of its own, so that it is compiled once and stays so.
function countBuckets(words: Int32Array, size: number, counts: Int32Array): void {
  for (let i = 0; i < size; i += 2) counts[(words[i] >>> 24) + 1] += 2;
}

function distribute(words: Int32Array, size: number, next: Int32Array, into: Int32Array): void {
  for (let i = 0; i < size; i += 2) {
    const at = (next[words[i] >>> 24] += 2);
    into[at - 2] = words[i];
    into[at - 1] = words[i + 1];
  }
}

/** A name as a key for a `Map` or a `Set`. */
export function identityOf(name: Buffer): string {
  if (name.length <= LONGEST_NAME_KEPT) return `=${name.toString('latin1')}`;
  return createHash('sha256').update(name).digest('base64');
}

const asNumber = (high: number, low: number): number => (high >>> 11) * 2 ** 32 + (low >>> 0);

/**
 * Finds repeated names exactly, in two passes. The first only appends a fingerprint for each name: 8 bytes,
 * spilled to a temporary file beyond 4 MB. Only if two are equal does a second pass compare those names.
 */
export class DuplicateFinder {
  private readonly views = new RecentViews();
  private open = new Int32Array(16);
  private used = 0;
  private sorted = new Int32Array(0);
  private batches: Batch[] = [];
  private wordsInBatches = 0;
  private spool: Spool | undefined = undefined;
  private table = new Int32Array(0);
  private suspects: Set<number> | undefined = undefined;
  private readonly firstOffsets = new Map<string, number>();

  /** In the second pass, returns where the same name stood before in the same scope. */
  add(name: Span, scope: number, offset: number): number {
    const view = this.views.of(name.buffer);
    if (this.suspects) {
      putFingerprint(view, name.start, name.end, scopeMask(scope), HALVES, 0);
      const isSuspect = this.suspects.has(asNumber(HALVES[0], HALVES[1]));
      return isSuspect ? this.compare(name, scope, offset) : NOT_A_DUPLICATE;
    }
    this.note(view, name.start, name.end, scope);
    return NOT_A_DUPLICATE;
  }

  /** `add` for the first pass alone, with no span. */
  note(view: DataView, start: number, end: number, scope: number): void {
    if (this.used === this.open.length) this.makeRoom();
    putFingerprint(view, start, end, scopeMask(scope), this.open, this.used);
    this.used += 2;
  }

  /** Gives up the fingerprints so far, which must be of scope 0, for another finder to `absorb`. They last until `reset`. */
  handOver(): Batch[] {
    this.closeBatch();
    return this.batches.splice(0);
  }

  absorb(batches: Batch[], scope: number): void {
    for (const batch of batches) this.batches.push({ ...batch, mask: scopeMask(scope) });
  }

  /** Ends the first pass. If true, add all the names again. */
  needsSecondPass(): boolean {
    this.forEachRepeat(this.suspect);
    return this.suspects !== undefined;
  }

  /** Ends the first pass, for a caller that compares the names itself. A fingerprint's high half has no scope in it. */
  forEachRepeat(onRepeat: RepeatListener): void {
    if (this.batches.length > 0) this.searchBatches(onRepeat);
    else if (this.used > 2) this.findRepeats(this.open, this.used, onRepeat);
  }

  reset(): void {
    this.used = this.wordsInBatches = 0;
    if (this.batches.length === 0 && !this.suspects && !this.spool) return;
    this.batches = [];
    this.spool?.close();
    this.spool = this.suspects = undefined;
    this.firstOffsets.clear();
  }

  private readonly suspect: RepeatListener = (high, low) => {
    if ((this.suspects ??= new Set()).size < MOST_DUPLICATES) this.suspects.add(asNumber(high, low));
  };

  private compare(name: Span, scope: number, offset: number): number {
    const identity = `${scope} ${identityOf(name.view())}`;
    const first = this.firstOffsets.get(identity);
    if (first === undefined) this.firstOffsets.set(identity, offset);
    return first ?? NOT_A_DUPLICATE;
  }

  private makeRoom(): void {
    const { open } = this;
    if (open.length < BATCH_SIZE) (this.open = new Int32Array(2 * open.length)).set(open);
    else this.closeBatch();
  }

  private closeBatch(): void {
    const { open, used } = this;
    const bounds = new Int32Array(BUCKETS + 1);
    if (this.sorted.length < used) this.sorted = new Int32Array(open.length);
    countBuckets(open, used, bounds);
    for (let bucket = 0; bucket < BUCKETS; bucket++) bounds[bucket + 1] += bounds[bucket];
    distribute(open, used, bounds.slice(), this.sorted);
    const words = this.sorted.subarray(0, used);
    const spilled = (this.wordsInBatches += used) > WORDS_IN_MEMORY ? this.spill(words) : undefined;
    this.batches.push({ bounds, words: spilled ?? words.slice(), mask: 0 });
    this.used = 0;
  }

  private spill(words: Int32Array): FileRange | undefined {
    try {
      const { fd, size: start } = (this.spool ??= new Spool());
      this.spool.append(Buffer.from(words.buffer, 0, words.byteLength));
      return { fd, start, size: words.byteLength };
    } catch {
      // A full disk is often why the check is run. Memory is the lesser evil.
      return undefined;
    }
  }

  /** A few buckets at a time, so that the table stays in the processor's cache. */
  private searchBatches(onRepeat: RepeatListener): void {
    this.closeBatch();
    const total = this.batches.reduce((sum, { bounds }) => sum + bounds[BUCKETS], 0);
    const group = total < MOST_WORDS_GROUPED ? GROUP : 1;
    let gathered = new Int32Array(0);
    for (let first = 0; first < BUCKETS; first += group) {
      const size = this.batches.reduce((sum, { bounds }) => sum + bounds[first + group] - bounds[first], 0);
      if (gathered.length < size) gathered = new Int32Array(size + (size >> 2));
      const bytes = Buffer.from(gathered.buffer);
      let at = 0;
      for (const { bounds, words, mask } of this.batches) {
        const [from, to] = [bounds[first], bounds[first + group]];
        if (words instanceof Int32Array) gathered.set(words.subarray(from, to), at);
        else readFully(rangeSource('a temporary file', words), bytes, 4 * at, 4 * (to - from), 4 * from);
        if (mask !== 0) for (let i = at + 1; i < at + to - from; i += 2) gathered[i] ^= mask;
        at += to - from;
      }
      this.findRepeats(gathered, size, onRepeat);
    }
  }

  private findRepeats(words: Int32Array, size: number, onRepeat: RepeatListener): void {
    const mask = -1 >>> Math.clz32(size | 1);
    if (this.table.length <= mask) this.table = new Int32Array(mask + 1);
    const { table } = this;
    table.fill(-1, 0, mask + 1);
    for (let i = 0; i < size; i += 2) {
      const high = words[i];
      const low = words[i + 1];
      let slot = low & mask;
      while (table[slot] >= 0 && (words[table[slot]] !== high || words[table[slot] + 1] !== low)) {
        slot = (slot + 1) & mask;
      }
      if (table[slot] < 0) table[slot] = i;
      else onRepeat(high, low);
    }
  }
}
