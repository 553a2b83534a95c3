import { copyBytes, viewOf, type Span } from '../model/span.js';
import { RecentViews } from '../io/recent-views.js';

const { imul } = Math;
const C1 = 0x239b961b;
const C2 = 0xab0e9789 | 0;
const C3 = 0x38b34ae5;
const C4 = 0xa1e38b93 | 0;
const ROUND = 16;

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

function avalanche(word: number): number {
  word = imul(word ^ (word >>> 16), 0x85ebca6b);
  word = imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

const stepA = (a: number, b: number, word: number): number =>
  (imul(rotate(a ^ imul(rotate(imul(word, C1), 15), C2), 19) + b, 5) + 0x561ccd1b) | 0;
const stepB = (b: number, c: number, word: number): number =>
  (imul(rotate(b ^ imul(rotate(imul(word, C2), 16), C3), 17) + c, 5) + 0x0bcaa747) | 0;
const stepC = (c: number, d: number, word: number): number =>
  (imul(rotate(c ^ imul(rotate(imul(word, C3), 17), C4), 15) + d, 5) + 0x96cd1c35) | 0;
const stepD = (d: number, a: number, word: number): number =>
  (imul(rotate(d ^ imul(rotate(imul(word, C4), 18), C1), 13) + a, 5) + 0x32ac3b17) | 0;

/** At `4 * n`: four words that keep the first n bytes of a round. Masks spare a branch on every length. */
const MASKS = Int32Array.from(
  { length: 4 * ROUND },
  (_, i) => 256 ** Math.max(0, Math.min(4, (i >> 2) - 4 * (i & 3))) - 1,
);
/** For the last bytes of a buffer, which have no whole round after them to read. */
const PADDED = Buffer.alloc(ROUND);
const PADDED_VIEW = viewOf(PADDED);

const DOUBLE = new Float64Array(1);
const DOUBLE_WORDS = new Int32Array(DOUBLE.buffer);

/**
 * A 128-bit hash with the rounds of MurmurHash3 (x86, 128). Each piece ends with its length, so that
 * no two sequences of pieces feed it the same. It guards against accident, not against design.
 */
export class Hasher {
  a = 0;
  b = 0;
  c = 0;
  d = 0;
  private readonly views = new RecentViews();

  /** Starts from the four words at `at`. */
  begin(seeds: Int32Array, at = 0): void {
    this.a = seeds[at];
    this.b = seeds[at + 1];
    this.c = seeds[at + 2];
    this.d = seeds[at + 3];
  }

  words(first: number, second: number, third: number, fourth: number): void {
    this.a = stepA(this.a, this.b, first);
    this.b = stepB(this.b, this.c, second);
    this.c = stepC(this.c, this.d, third);
    this.d = stepD(this.d, this.a, fourth);
  }

  number(value: number): void {
    DOUBLE[0] = value;
    this.words(-1, DOUBLE_WORDS[0], DOUBLE_WORDS[1], 0);
  }

  bytes({ buffer, start, end }: Span): void {
    let view = this.views.of(buffer);
    let at = end - start < ROUND ? start : this.rounds(view, start, end);
    const left = end - at;
    if (at + ROUND > buffer.length) {
      copyBytes(buffer, at, end, PADDED, 0);
      view = PADDED_VIEW;
      at = 0;
    }
    this.words(
      view.getInt32(at, true) & MASKS[4 * left],
      view.getInt32(at + 4, true) & MASKS[4 * left + 1],
      view.getInt32(at + 8, true) & MASKS[4 * left + 2],
      view.getInt32(at + 12, true) & MASKS[4 * left + 3],
    );
    this.d ^= end - start;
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

  /** Whole rounds. `words` over again, but with the state in registers. */
  private rounds(view: DataView, start: number, end: number): number {
    let { a, b, c, d } = this;
    let at = start;
    for (; at + ROUND <= end; at += ROUND) {
      a = stepA(a, b, view.getInt32(at, true));
      b = stepB(b, c, view.getInt32(at + 4, true));
      c = stepC(c, d, view.getInt32(at + 8, true));
      d = stepD(d, a, view.getInt32(at + 12, true));
    }
    this.a = a;
    this.b = b;
    this.c = c;
    this.d = d;
    return at;
  }
}
