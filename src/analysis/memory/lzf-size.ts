const HASH_BITS = 16;
const FARTHEST_COPY = 8192;
const LONGEST_COPY = 264;
const LONGEST_LITERALS = 32;

const literalsSize = (count: number): number => count + Math.ceil(count / LONGEST_LITERALS);

/**
 * Tells how small a server's LZF makes some bytes. Our own compressor skips short copies for speed, so its output
 * is larger. A server takes every copy of three bytes or more, and remembers only the last two places inside one.
 */
export class LzfSize {
  private readonly seenAt = new Float64Array(1 << HASH_BITS).fill(-Infinity);
  /** Places count on from one call to the next, out of each other's reach, so the table is never cleared. */
  private origin = 0;

  of(bytes: Buffer): number {
    const { seenAt } = this;
    const { length } = bytes;
    const origin = (this.origin += FARTHEST_COPY + 1);
    this.origin += length;
    const swap = (at: number): number => {
      const word = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
      const slot = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
      const earlier = seenAt[slot] - origin;
      seenAt[slot] = origin + at;
      return earlier;
    };
    let size = 0;
    let literals = 0;
    for (let at = 0; at < length - 2;) {
      const earlier = swap(at);
      const longest = at - earlier > FARTHEST_COPY ? 0 : Math.min(LONGEST_COPY, length - at);
      let copy = 0;
      while (copy < longest && bytes[at + copy] === bytes[earlier + copy]) copy++;
      if (copy < 3) {
        at++;
        continue;
      }
      size += literalsSize(at - literals) + (copy < 9 ? 2 : 3);
      literals = at += copy;
      if (at >= length - 2) break;
      swap(at - 2);
      swap(at - 1);
    }
    return size + literalsSize(length - literals);
  }
}
