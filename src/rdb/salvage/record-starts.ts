import { Reader } from '../../io/reader.js';
import type { Source } from '../../io/source.js';
import { Span } from '../../model/span.js';
import type { SnapshotDecoder } from '../decode/decoder.js';
import { LAYOUTS, Opcode } from '../format.js';
import { isText, type KeyShapes } from './key-shapes.js';

const LONGEST_LIKELY_KEY = 4096;
const COMPRESSED = 0xc3;
const CHEAP_NAMES = 1 << 16;
const MAY_BEGIN = new Uint8Array(256).fill(1, Opcode.functionLibrary);
for (const { rdbType } of Object.values(LAYOUTS)) MAY_BEGIN[rdbType] = 1;
const LIKELY_EXPIRY = { from: 1e12, to: 1e14 };

/** Searches damaged bytes for places where a record could begin. `decoder` supplies the version and the dialect. */
export class RecordStarts {
  private readonly scanner: Reader;
  private readonly name = new Span();
  /** Tries left for names that noise offers all the time: binary ones, numbers and single letters. */
  private cheapNames = CHEAP_NAMES;

  constructor(
    source: Source,
    private readonly decoder: SnapshotDecoder,
    private readonly shapes: KeyShapes,
  ) {
    this.scanner = new Reader(source);
  }

  /** Begins a new search. */
  restart(): void {
    this.cheapNames = CHEAP_NAMES;
  }

  /** The next offset whose first bytes could begin a record. It spares the decoder nearly all noise. */
  next(from: number): number | null {
    const { scanner } = this;
    const { buffer } = scanner;
    const margin = 16 + LONGEST_LIKELY_KEY;
    for (scanner.seek(from); scanner.remaining > 0;) {
      const isLast = !scanner.fill(2 * margin);
      const stop = isLast ? scanner.end : scanner.end - margin;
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
    if (id < 64) return this.couldBeginKey(at);
    switch (id) {
      case Opcode.expiryMilliseconds: {
        const time = at + 9 < this.scanner.end ? buffer.readUIntLE(at + 1, 6) : 0;
        return (
          time > LIKELY_EXPIRY.from && time < LIKELY_EXPIRY.to && (buffer[at + 7] | buffer[at + 8]) === 0
        );
      }
      case Opcode.frequency:
        return this.couldBeginKey(at + 2);
      case Opcode.idle:
        return this.couldBeginKey(at + (buffer[at + 1] < 64 ? 2 : buffer[at + 1] < 128 ? 3 : 6));
      case Opcode.selectDb:
        // Before version 7 no size hint follows.
        if (this.decoder.version < 7) return buffer[at + 1] < 64 && this.couldBeginRecordAfterSelect(at + 2);
        return buffer[at + (buffer[at + 1] < 64 ? 2 : 3)] === Opcode.sizeHint;
      case Opcode.aux:
        return this.hasLikelyName(at + 1, false);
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
    return (
      this.decoder.layouts[this.scanner.buffer[at]] !== undefined &&
      this.hasLikelyName(at + 1, this.shapes.mayBeBinary)
    );
  }

  private hasLikelyName(at: number, mayBeBinary: boolean): boolean {
    const { buffer, end } = this.scanner;
    const first = buffer[at];
    if (first === COMPRESSED) return buffer[at + 1] < 0x80;
    if (first >= 0x80)
      return first >= 0xc0 && first < COMPRESSED && (this.shapes.hasShortNames || this.cheapNames-- > 0);
    const start = first < 64 ? at + 1 : at + 2;
    const length = first < 64 ? first : ((first & 63) << 8) | buffer[at + 1];
    if (length === 0 || length > LONGEST_LIKELY_KEY || start + length > end) return false;
    if (isText(this.name.point(buffer, start, start + length)))
      return length > 3 || this.shapes.hasShortNames || this.cheapNames-- > 0;
    return mayBeBinary && length <= 256 && (this.shapes.isCommonBinary(length) || this.cheapNames-- > 0);
  }
}
