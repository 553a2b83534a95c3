import { Reader } from '../io/reader.js';
import { readRange } from '../io/source.js';
import { Span } from '../model/span.js';
import type { RecordKind, SnapshotDecoder } from './decoder.js';
import { DecodeFault } from './fault.js';
import { LAYOUTS, Opcode } from './format.js';
import { isText, type KeyShapes } from './key-shapes.js';
import { mayEndAt } from './trailer.js';

const LONGEST_LIKELY_KEY = 4096;
/** Records that have to follow one for it to be believed on their account. */
const RUN = 4;
const SAMPLE = 2000;
const LIKELY_EXPIRY = { from: 1e12, to: 1e14 };

/** The next record, or null if it is not sound. Stricter than a check, since garbage must not pass. */
export function soundRecord(decoder: SnapshotDecoder): RecordKind | null {
  try {
    const kind = decoder.next();
    return decoder.reader.problem === undefined && isBelievable(decoder, kind) ? kind : null;
  } catch (error) {
    if (error instanceof DecodeFault) return null;
    throw error;
  }
}

export function isBelievable(decoder: SnapshotDecoder, kind: RecordKind): boolean {
  if (kind === 'key') return true;
  // A server would set memory aside for these counts.
  if (kind === 'size-hint') return decoder.hintedKeys <= 2 ** 32;
  if (kind === 'select') return decoder.key.db < 1 << 20;
  if (kind === 'aux') return /^[ -~]{2,}$/.test(decoder.label);
  return kind !== 'end' || mayEndAt(decoder.reader.source, decoder.reader.offset);
}

/** Whether the value's own structure, rather than mere lengths, has passed a check. */
function provesItself({ key, reader }: SnapshotDecoder): boolean {
  if (key.layout === LAYOUTS.string)
    return readRange(reader.source, key.valueStart, key.valueStart + 1)[0] === 0xc3;
  return /pack|zip|intset|quicklist|stream/.test(key.layout.name);
}

/** Finds where a snapshot's records go on after damage. */
export class ResumptionFinder {
  private readonly scanner: Reader;
  private readonly name = new Span();
  /** Bytes that false starts may still cost. Past that they are skipped whole, which keeps the search linear. */
  private allowance: number;
  /** Tries left for names that are not text, which noise offers at every tenth byte. */
  private binaryTries = 1 << 18;

  constructor(
    private readonly probe: SnapshotDecoder,
    private readonly shapes: KeyShapes,
  ) {
    const { source } = probe.reader;
    probe.reader.strict = true;
    this.scanner = new Reader(source);
    this.allowance = 4 * source.size + (1 << 24);
  }

  /** Learns the names in up to `SAMPLE` sound records from `start`, but for the last few before any damage. */
  learnFrom(start: number): void {
    const { probe } = this;
    const names: Buffer[] = [];
    probe.reader.seek(start);
    let kind: RecordKind | null = 'aux';
    for (let count = 0; count < SAMPLE && kind !== null && kind !== 'end'; count++) {
      if ((kind = soundRecord(probe)) === 'key') names.push(probe.key.name.copy());
    }
    for (const name of names.slice(0, kind === null ? -2 : undefined)) this.shapes.learn(Span.of(name));
  }

  /** Whether the record at `offset`, the last to parse before damage, can be a real one. */
  isCredibleBeforeDamage(offset: number): boolean {
    const { probe } = this;
    probe.reader.seek(offset);
    const kind = soundRecord(probe);
    if (kind !== 'key') return kind !== null && kind !== 'empty-key';
    const { name } = probe.key;
    return (
      this.shapes.isFamiliar(name) ||
      (isText(name) && (name.length > 2 || provesItself(probe))) ||
      (name.length > 0 && provesItself(probe))
    );
  }

  /** The first record from `from` on whose run gets past `damage`; null if there is none. */
  after(from: number, damage: number): number | null {
    const { probe } = this;
    for (let at = this.nextCandidate(from); at !== null; at = this.nextCandidate(at + 1)) {
      if (this.startsRun(at, damage)) return at;
      const cost = probe.reader.offset - at;
      if (cost > 0 && (this.allowance -= cost) < 0) at += cost - 1;
    }
    return null;
  }

  private startsRun(start: number, damage: number): boolean {
    const { probe, shapes } = this;
    const { key, reader } = probe;
    reader.seek(start);
    const kind = soundRecord(probe);
    if (kind === null || kind === 'empty-key') return false;
    if (kind === 'end') return start >= damage;
    const second = reader.offset;
    const name = Span.of(key.name.copy());
    const isProved = kind === 'key' && provesItself(probe);
    const hasExpiry = key.expiresAt !== null;
    if (kind === 'key' && (name.length === 0 || (!isProved && this.holdsPackedValue()))) return false;
    const run = this.follow(damage);
    if (!run.passesDamage) return false;
    const isLong = run.records >= RUN || run.reachesEnd;
    if (kind !== 'key') return isLong || (run.familiar > 0 && kind !== 'slots');
    if (run.records >= RUN) this.learnFrom(run.third ?? second);
    if (shapes.isFamiliar(name)) return isText(name) || isProved || isLong;
    if (!isText(name)) return false;
    return (
      isProved ||
      ((isLong || run.familiar > 0) && (hasExpiry || (name.length > 2 && !this.mayEndValue(start))))
    );
  }

  private follow(damage: number): {
    records: number;
    familiar: number;
    third?: number;
    reachesEnd: boolean;
    passesDamage: boolean;
  } {
    const { probe } = this;
    const run = {
      records: 0,
      familiar: 0,
      third: undefined as number | undefined,
      reachesEnd: false,
      passesDamage: false,
    };
    let end = probe.reader.offset;
    while (!run.reachesEnd && (run.records < RUN || end <= damage)) {
      const kind = soundRecord(probe);
      if (kind === null || kind === 'empty-key') break;
      if (kind === 'key' && this.shapes.isFamiliar(probe.key.name)) run.familiar++;
      end = probe.reader.offset;
      run.third ??= end;
      run.records++;
      run.reachesEnd = kind === 'end';
    }
    return { ...run, passesDamage: end > damage };
  }

  /** A zeroed type byte turns a packed collection into a string. */
  private holdsPackedValue(): boolean {
    const { key, reader } = this.probe;
    if (key.layout !== LAYOUTS.string || key.valueEnd - key.valueStart < 8) return false;
    const head = readRange(reader.source, key.valueStart, key.valueStart + 6);
    const lengthSize = head[0] < 64 ? 1 : 2;
    return head.readUInt32LE(lengthSize) === key.valueEnd - key.valueStart - lengthSize;
  }

  /**
   * The last two strings of a collection read as a string key if a zero stands before them: the end of a
   * small integer, or of a zeroed block.
   */
  private mayEndValue(start: number): boolean {
    const before = readRange(this.scanner.source, start - 4, start).reverse();
    return before[0] === 0 || before[0] === 0xc0 || before[1] === 0xc1 || before[3] === 0xc2;
  }

  /** The next offset whose first bytes could begin a record. It spares the decoder nearly all noise. */
  private nextCandidate(from: number): number | null {
    const { scanner } = this;
    const { buffer } = scanner;
    const margin = 16 + LONGEST_LIKELY_KEY;
    for (scanner.seek(from); scanner.remaining > 0;) {
      const isLast = !scanner.fill(2 * margin);
      const stop = isLast ? scanner.end : scanner.end - margin;
      for (let i = scanner.position; i < stop; i++) {
        if ((buffer[i] | buffer[i + 1]) === 0 || !this.couldBeginRecord(i)) continue;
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
      case Opcode.selectDb:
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

  private couldBeginKey(at: number): boolean {
    return (
      this.probe.layouts[this.scanner.buffer[at]] !== undefined &&
      this.hasLikelyName(at + 1, this.shapes.mayBeBinary)
    );
  }

  private hasLikelyName(at: number, mayBeBinary: boolean): boolean {
    const { buffer, end } = this.scanner;
    const first = buffer[at];
    if (first >= 0x80) return first >= 0xc0 && first <= 0xc3;
    const start = first < 64 ? at + 1 : at + 2;
    const length = first < 64 ? first : ((first & 63) << 8) | buffer[at + 1];
    if (length === 0 || length > LONGEST_LIKELY_KEY || start + length > end) return false;
    if (isText(this.name.point(buffer, start, start + length))) return true;
    return mayBeBinary && length <= 256 && this.binaryTries-- > 0;
  }
}
