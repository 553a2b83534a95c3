import { Reader } from '../../io/reader.js';
import { Span } from '../../model/span.js';
import { LAYOUTS, Opcode } from '../format.js';
import { isText } from './key-shapes.js';
import { isLikelyExpiry, type RecordProbe } from './probe.js';

const LONGEST_LIKELY_KEY = 4096;
const COMPRESSED = 0xc3;
const FREE_TRIES = 1 << 14;
/** One more try for this many bytes searched. */
const BYTES_PER_TRY = 512;
const MAY_BEGIN = new Uint8Array(256).fill(1, Opcode.functionLibrary);
for (const { rdbType } of Object.values(LAYOUTS)) MAY_BEGIN[rdbType] = 1;

/** Searches damaged bytes for places where a record could begin. */
export class RecordStarts {
  private readonly scanner: Reader;
  private readonly name = new Span();
  /** Tries left for names that noise offers all the time: binary ones, numbers and single letters. */
  private tries = FREE_TRIES;
  private searchedUntil = 0;

  constructor(private readonly probe: RecordProbe) {
    this.scanner = new Reader(probe.source);
  }

  /** Begins a new search. */
  restart(): void {
    this.tries = FREE_TRIES;
  }

  /** The next offset before `limit` whose first bytes could begin a record. It spares the decoder nearly all noise. */
  next(from: number, limit: number): number | null {
    const { scanner } = this;
    const { buffer } = scanner;
    const margin = 16 + LONGEST_LIKELY_KEY;
    for (scanner.seek(from); scanner.remaining > 0 && scanner.offset < limit;) {
      const isLast = !scanner.fill(2 * margin);
      const stop = Math.min(isLast ? scanner.end : scanner.end - margin, limit - scanner.base);
      for (let i = scanner.position; i < stop; i++) {
        if (MAY_BEGIN[buffer[i]] === 0 || (buffer[i] | buffer[i + 1]) === 0 || !this.couldBeginRecord(i))
          continue;
        scanner.position = i;
        return scanner.offset;
      }
      scanner.position = stop;
    }
    return null;
  }

  private couldBeginRecord(at: number): boolean {
    const { buffer, base, source } = this.scanner;
    const id = buffer[at];
    if (id <= 64) return this.couldBeginKey(at);
    switch (id) {
      case Opcode.expiryMilliseconds: {
        const time = at + 9 < this.scanner.end ? buffer.readUIntLE(at + 1, 6) : 0;
        const isLikely = isLikelyExpiry(time) && (buffer[at + 7] | buffer[at + 8]) === 0;
        return isLikely || this.couldBeginKey(at + 9);
      }
      case Opcode.frequency:
        return this.couldBeginKey(at + 2);
      case Opcode.idle:
        return this.couldBeginKey(at + (buffer[at + 1] < 64 ? 2 : buffer[at + 1] < 128 ? 3 : 6));
      case Opcode.selectDb:
        // Old servers and some tools write no size hint after it.
        if (!this.probe.habits.hasHints && buffer[at + 2] !== Opcode.sizeHint)
          return buffer[at + 1] < 64 && this.couldBeginRecordAfterSelect(at + 2);
        return buffer[at + (buffer[at + 1] < 64 ? 2 : 3)] === Opcode.sizeHint;
      case Opcode.aux:
        return this.hasLikelyName(at + 1);
      case Opcode.functionLibrary:
        return buffer.subarray(at + 2, at + 12).includes('#!');
      case Opcode.end: {
        const next = buffer[at + 9];
        const left = source.size - base - at - 9;
        return (
          left === 0 ||
          left === 40 ||
          (next === 0x2a && buffer[at + 10] <= 57) ||
          (next === 0x23 && buffer[at + 10] === 0x54)
        );
      }
      default:
        return false;
    }
  }

  private couldBeginRecordAfterSelect(at: number): boolean {
    return this.scanner.buffer[at] !== Opcode.selectDb && this.couldBeginRecord(at);
  }

  private couldBeginKey(at: number): boolean {
    const { decoder, habits } = this.probe;
    const layout = decoder.layouts[this.scanner.buffer[at]];
    return layout !== undefined && habits.ofLayout(layout) === 'usual' && this.hasLikelyName(at + 1);
  }

  private hasLikelyName(at: number): boolean {
    const { buffer, end } = this.scanner;
    const { shapes } = this.probe;
    const first = buffer[at];
    if (first === COMPRESSED) return buffer[at + 1] < 0x80;
    if (first >= 0x80) return first >= 0xc0 && first < COMPRESSED && (shapes.hasNumbers || this.mayTry(at));
    const start = first < 64 ? at + 1 : at + 2;
    const length = first < 64 ? first : ((first & 63) << 8) | buffer[at + 1];
    if (length === 0 || length > LONGEST_LIKELY_KEY || start + length > end) return false;
    if (isText(this.name.point(buffer, start, start + length))) return length > 1 || this.mayTry(at);
    return length <= 256 && (shapes.isCommonBinary(length) || this.mayTry(at));
  }

  private mayTry(at: number): boolean {
    const offset = this.scanner.base + at;
    const earned = Math.max(0, offset - this.searchedUntil) / BYTES_PER_TRY;
    this.searchedUntil = Math.max(this.searchedUntil, offset);
    this.tries = Math.min(FREE_TRIES, this.tries + earned);
    return this.tries >= 1 && this.tries-- > 0;
  }
}
