const [PRIME_1, PRIME_2, PRIME_3, PRIME_4, PRIME_5] = [
  0x9e3779b1, 0x85ebca77, 0xc2b2ae3d, 0x27d4eb2f, 0x165667b1,
].map((prime) => prime | 0);
const STRIPE = 16;

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

const mix = (lane: number, word: number): number =>
  Math.imul(rotate((lane + Math.imul(word, PRIME_2)) | 0, 13), PRIME_1);

/** XXH32 with a seed of 0, which is the checksum of the LZ4 frame format. */
export class Xxh32 {
  private readonly lanes = Int32Array.of(PRIME_1 + PRIME_2, PRIME_2, 0, -PRIME_1);
  private readonly partStripe = Buffer.alloc(STRIPE);
  private length = 0;

  update(bytes: Buffer): this {
    const held = this.length % STRIPE;
    this.length += bytes.length;
    const filled = held === 0 ? 0 : bytes.copy(this.partStripe, held);
    if (held + filled === STRIPE) this.mixStripes(this.partStripe, 0);
    bytes.copy(this.partStripe, 0, this.mixStripes(bytes, filled));
    return this;
  }

  digest(): number {
    const { lanes, partStripe, length } = this;
    const joined = rotate(lanes[0], 1) + rotate(lanes[1], 7) + rotate(lanes[2], 12) + rotate(lanes[3], 18);
    let hash = ((length < STRIPE ? PRIME_5 : joined) + (length | 0)) | 0;
    let at = 0;
    for (; at + 4 <= length % STRIPE; at += 4)
      hash = Math.imul(rotate((hash + Math.imul(partStripe.readInt32LE(at), PRIME_3)) | 0, 17), PRIME_4);
    for (; at < length % STRIPE; at++)
      hash = Math.imul(rotate((hash + Math.imul(partStripe[at], PRIME_5)) | 0, 11), PRIME_1);
    hash = Math.imul(hash ^ (hash >>> 15), PRIME_2);
    hash = Math.imul(hash ^ (hash >>> 13), PRIME_3);
    return (hash ^ (hash >>> 16)) >>> 0;
  }

  /** Returns where the last whole stripe ends. */
  private mixStripes(bytes: Buffer, start: number): number {
    const { lanes } = this;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let [a, b, c, d] = lanes;
    let at = start;
    for (const last = bytes.length - STRIPE; at <= last; at += STRIPE) {
      a = mix(a, view.getInt32(at, true));
      b = mix(b, view.getInt32(at + 4, true));
      c = mix(c, view.getInt32(at + 8, true));
      d = mix(d, view.getInt32(at + 12, true));
    }
    lanes.set([a, b, c, d]);
    return at;
  }
}
