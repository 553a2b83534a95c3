import { BUCKETS, recordSize, RecordPart, type Digests } from './digests.js';

/**
 * How a key matches the other side. `alone`: the other side lacks it. `unsure`: only its fields' expiries differ,
 * perhaps within the tolerance. `repeated`: its own side had it before.
 */
export const Match = { same: 0, alone: 1, changed: 2, unsure: 3, repeated: 4 } as const;

export interface ChangeCounts {
  added: number;
  removed: number;
  changed: number;
  same: number;
}

/** A key that one side has more than once, by its ordinals. */
export type RepeatListener = (side: 0 | 1, earlier: number, later: number) => void;

export interface Matching {
  counts: ChangeCounts;
  unsure: number;
  /** For each side, by ordinal. */
  matches: [Uint8Array, Uint8Array];
  /** For a changed or unsure key of b, its ordinal in a. */
  partners: Int32Array;
}

const NONE = -1;
const ordinalOf = (word: number): number => (word < 0 ? ~word : word);

class Matcher implements Matching {
  readonly counts = { added: 0, removed: 0, changed: 0, same: 0 };
  unsure = 0;
  readonly matches: [Uint8Array, Uint8Array];
  readonly partners: Int32Array;
  private readonly size: number;
  /** One bucket's records: those of a, then those of b. */
  private words = new Int32Array(0);
  /** For each name, where its latest record stands in `words`. */
  private table = new Int32Array(0);

  constructor(
    private readonly sides: [Digests, Digests],
    private readonly tolerance: number,
    private readonly onRepeat: RepeatListener,
  ) {
    this.size = recordSize(tolerance);
    this.matches = [new Uint8Array(sides[0].keys), new Uint8Array(sides[1].keys)];
    this.partners = new Int32Array(sides[1].keys);
  }

  matchBucket(bucket: number): void {
    const { size } = this;
    const [split, end] = this.gather(bucket);
    const mask = -1 >>> Math.clz32((2 * end) / size + 1);
    if (this.table.length <= mask) this.table = new Int32Array(mask + 1);
    const { words, table } = this;
    table.fill(NONE, 0, mask + 1);
    // For the latest record of a name: the first record of that name in a, while no record of b has met it.
    const waiting = new Int32Array(split / size).fill(NONE);
    for (let at = 0; at < end; at += size) {
      let slot = words[at] & mask;
      let found = table[slot];
      while (found !== NONE && !this.isSame(found, at, RecordPart.name))
        found = table[(slot = (slot + 1) & mask)];
      table[slot] = at;
      if (found === NONE) {
        if (at < split) waiting[at / size] = at;
        else this.alone(1, at);
      } else if (found >= split) this.repeat(1, found, at);
      else {
        const first = waiting[found / size];
        waiting[found / size] = NONE;
        if (at >= split) this.pair(first, at);
        else {
          waiting[at / size] = first;
          this.repeat(0, found, at);
        }
      }
    }
    for (const at of waiting) if (at !== NONE) this.alone(0, at);
  }

  /** Takes the bucket out of both sides. Returns where the records of each end. */
  private gather(bucket: number): number[] {
    const chunks = this.sides.map(({ buckets }) => buckets[bucket].splice(0));
    const total = chunks.flat().reduce((sum, { length }) => sum + length, 0);
    if (this.words.length < total) this.words = new Int32Array(total + (total >> 3));
    let at = 0;
    return chunks.map((ofSide) => {
      for (const chunk of ofSide) {
        this.words.set(chunk, at);
        at += chunk.length;
      }
      return at;
    });
  }

  private isSame(left: number, right: number, part: number): boolean {
    const { words } = this;
    const [i, j] = [left + part, right + part];
    return words[i] === words[j] && words[i + 1] === words[j + 1] && words[i + 2] === words[j + 2];
  }

  private alone(side: 0 | 1, at: number): void {
    const ordinal = this.words[at + RecordPart.ordinal];
    if (ordinal < 0) return;
    this.matches[side][ordinal] = Match.alone;
    this.counts[side === 0 ? 'removed' : 'added']++;
  }

  private repeat(side: 0 | 1, earlier: number, later: number): void {
    const ordinal = ordinalOf(this.words[later + RecordPart.ordinal]);
    this.matches[side][ordinal] = Match.repeated;
    this.onRepeat(side, ordinalOf(this.words[earlier + RecordPart.ordinal]), ordinal);
  }

  private pair(left: number, right: number): void {
    const inA = this.words[left + RecordPart.ordinal];
    const inB = this.words[right + RecordPart.ordinal];
    if (inA < 0 && inB < 0) return;
    const match = this.compare(left, right);
    if (match === Match.same) return void this.counts.same++;
    if (match === Match.unsure) this.unsure++;
    else this.counts.changed++;
    this.matches[0][ordinalOf(inA)] = this.matches[1][ordinalOf(inB)] = match;
    this.partners[ordinalOf(inB)] = ordinalOf(inA);
  }

  private compare(left: number, right: number): number {
    if (!this.isSame(left, right, RecordPart.value)) return Match.changed;
    if (this.size === RecordPart.expiry) return Match.same;
    const { words } = this;
    const expiry = (at: number): number =>
      words[at + RecordPart.expiry + 1] * 2 ** 32 + (words[at + RecordPart.expiry] >>> 0);
    if (Math.abs(expiry(left) - expiry(right)) > this.tolerance) return Match.changed;
    const [i, j] = [left + RecordPart.fieldExpiries, right + RecordPart.fieldExpiries];
    return words[i] === words[j] && words[i + 1] === words[j + 1] ? Match.same : Match.unsure;
  }
}

/** Pairs the keys of two sides, and uses their digests up. Of a repeated key, the first counts. */
export function matchKeys(sides: [Digests, Digests], tolerance: number, onRepeat: RepeatListener): Matching {
  const matcher = new Matcher(sides, tolerance, onRepeat);
  for (let bucket = 0; bucket < BUCKETS; bucket++) matcher.matchBucket(bucket);
  return matcher;
}
