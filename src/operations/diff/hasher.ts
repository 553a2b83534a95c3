import type { Span } from '../../model/span.js';

const { imul } = Math;
const [C1, C2, C3, C4] = [0x239b961b, 0xab0e9789 | 0, 0x38b34ae5, 0xa1e38b93 | 0];
const WORTH_A_VIEW = 64;

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

function avalanche(word: number): number {
  word = imul(word ^ (word >>> 16), 0x85ebca6b);
  word = imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** Four bytes, little-endian; zeros stand for those from `end` on. */
function wordAt(buffer: Buffer, at: number, end: number): number {
  const left = end - at;
  if (left >= 4) return buffer[at] | (buffer[at + 1] << 8) | (buffer[at + 2] << 16) | (buffer[at + 3] << 24);
  if (left <= 0) return 0;
  return buffer[at] | (left > 1 ? buffer[at + 1] << 8 : 0) | (left > 2 ? buffer[at + 2] << 16 : 0);
}

const DOUBLE = new Float64Array(1);
const DOUBLE_WORDS = new Int32Array(DOUBLE.buffer);

/**
 * A 128-bit hash with the rounds of MurmurHash3 (x86, 128). Each piece begins with its length, so that
 * no two sequences of pieces feed it the same words. It guards against accident, not against design.
 */
export class Hasher {
  a = 0;
  b = 0;
  c = 0;
  d = 0;
  private viewed: Buffer | undefined = undefined;
  private view: DataView = new DataView(new ArrayBuffer(0));

  /** Starts from the four words at `at`. */
  begin(seeds: Int32Array, at = 0): void {
    this.a = seeds[at];
    this.b = seeds[at + 1];
    this.c = seeds[at + 2];
    this.d = seeds[at + 3];
  }

  words(first: number, second: number, third: number, fourth: number): void {
    const { a, b, c, d } = this;
    this.a = (imul(rotate(a ^ imul(rotate(imul(first, C1), 15), C2), 19) + b, 5) + 0x561ccd1b) | 0;
    this.b = (imul(rotate(b ^ imul(rotate(imul(second, C2), 16), C3), 17) + c, 5) + 0x0bcaa747) | 0;
    this.c = (imul(rotate(c ^ imul(rotate(imul(third, C3), 17), C4), 15) + d, 5) + 0x96cd1c35) | 0;
    this.d = (imul(rotate(d ^ imul(rotate(imul(fourth, C4), 18), C1), 13) + this.a, 5) + 0x32ac3b17) | 0;
  }

  number(value: number): void {
    DOUBLE[0] = value;
    this.words(-1, DOUBLE_WORDS[0], DOUBLE_WORDS[1], 0);
  }

  bytes({ buffer, start, end }: Span): void {
    this.words(
      end - start,
      wordAt(buffer, start, end),
      wordAt(buffer, start + 4, end),
      wordAt(buffer, start + 8, end),
    );
    if (end - start > 12) this.rest(buffer, start + 12, end);
  }

  finish(): void {
    const sum = (this.a + this.b + this.c + this.d) | 0;
    const b = avalanche((this.b + sum) | 0);
    const c = avalanche((this.c + sum) | 0);
    const d = avalanche((this.d + sum) | 0);
    const a = (avalanche(sum) + b + c + d) | 0;
    this.a = a;
    this.b = (b + a) | 0;
    this.c = (c + a) | 0;
    this.d = (d + a) | 0;
  }

  /** Finishes, and puts the result at `at`: a seed for hashes that must not meet those of another. */
  finishInto(seeds: Int32Array, at = 0): void {
    this.finish();
    seeds.set([this.a, this.b, this.c, this.d], at);
  }

  private rest(buffer: Buffer, start: number, end: number): void {
    let at = start;
    if (buffer === this.viewed || end - at >= WORTH_A_VIEW) {
      if (buffer !== this.viewed) this.view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
      this.viewed = buffer;
      const { view } = this;
      for (; at + 16 <= end; at += 16) {
        this.words(
          view.getInt32(at, true),
          view.getInt32(at + 4, true),
          view.getInt32(at + 8, true),
          view.getInt32(at + 12, true),
        );
      }
    }
    for (; at < end; at += 16) {
      this.words(
        wordAt(buffer, at, end),
        wordAt(buffer, at + 4, end),
        wordAt(buffer, at + 8, end),
        wordAt(buffer, at + 12, end),
      );
    }
  }
}
