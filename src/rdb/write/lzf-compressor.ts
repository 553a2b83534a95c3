import { viewOf } from '../../model/span.js';

const HASH_BITS = 13;
const FARTHEST_COPY = 8192;
const LONGEST_COPY = 264;
const LONGEST_LITERALS = 32;
/** Shorter copies save a byte at most, and four bytes compare in one step. */
const SHORTEST_COPY = 4;
/** After 2^4 misses in a row the search takes longer strides, so that random bytes cost little. */
const PATIENCE = 4;

/** Compresses stretches of one buffer into another. */
export class LzfCompressor {
  /** Where each hash was last seen. An entry from an earlier string lies before `start`, so none is cleared. */
  private readonly seenAt = new Int32Array(1 << HASH_BITS).fill(-1);
  private readonly fromWords: DataView;
  private readonly toWords: DataView;

  /** Strings must be given in ascending order. */
  constructor(
    private readonly from: Buffer,
    private readonly to: Buffer,
  ) {
    this.fromWords = viewOf(from);
    this.toWords = viewOf(to);
  }

  /** Writes from `place` on, and returns how much; 0 if that would be above `most`. It may touch three bytes more. */
  compress(start: number, end: number, place: number, most: number): number {
    const { from, to, fromWords, seenAt } = this;
    const lastWord = end - SHORTEST_COPY;
    const limit = place + most;
    let written = place;
    let literals = start;
    let misses = 1 << PATIENCE;
    for (let at = start; at <= lastWord;) {
      const word = fromWords.getInt32(at, true);
      const slot = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
      const earlier = seenAt[slot];
      seenAt[slot] = at;
      if (earlier < start || at - earlier > FARTHEST_COPY || fromWords.getInt32(earlier, true) !== word) {
        at += misses++ >> PATIENCE;
        continue;
      }
      const longest = Math.min(LONGEST_COPY, end - at);
      let length = SHORTEST_COPY;
      let difference = 0;
      while (length + 4 <= longest && difference === 0) {
        difference = fromWords.getInt32(at + length, true) ^ fromWords.getInt32(earlier + length, true);
        length += difference === 0 ? 4 : (31 - Math.clz32(difference & -difference)) >> 3;
      }
      if (difference === 0) while (length < longest && from[at + length] === from[earlier + length]) length++;
      if (at - literals + ((at - literals) >> 5) + 4 > limit - written) return 0;
      written = this.writeLiterals(literals, at, written);
      const distance = at - earlier - 1;
      if (length < 9) to[written++] = ((length - 2) << 5) | (distance >> 8);
      else {
        to[written++] = 0xe0 | (distance >> 8);
        to[written++] = length - 9;
      }
      to[written++] = distance;
      literals = at += length;
      misses = 1 << PATIENCE;
    }
    if (end - literals + ((end - literals) >> 5) + 1 > limit - written) return 0;
    // The last few go one by one, since a whole word might lie beyond the buffer.
    while (literals < end) {
      const stop = Math.min(end, literals + LONGEST_LITERALS);
      to[written++] = stop - literals - 1;
      while (literals < stop) to[written++] = from[literals++];
    }
    return written - place;
  }

  /** For literals that a copy follows. It moves whole words, and so may touch three bytes more. */
  private writeLiterals(start: number, end: number, written: number): number {
    const { to, fromWords, toWords } = this;
    for (let at = start; at < end; at += LONGEST_LITERALS) {
      const count = Math.min(end - at, LONGEST_LITERALS);
      to[written++] = count - 1;
      for (let i = 0; i < count; i += 4)
        toWords.setInt32(written + i, fromWords.getInt32(at + i, true), true);
      written += count;
    }
    return written;
  }
}
