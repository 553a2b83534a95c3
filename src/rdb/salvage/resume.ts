import { readRange, type Source } from '../../io/source.js';
import { Span } from '../../model/span.js';
import { SnapshotDecoder, type RecordKind } from '../decode/decoder.js';
import { DecodeFault } from '../decode/fault.js';
import { LAYOUTS } from '../format.js';
import { isDistinctive, isText, type KeyShapes } from './key-shapes.js';
import { RecordStarts } from './record-starts.js';

/** Records that have to follow one for it to be believed on their account. */
const RUN = 4;
const SHORT_REACH = 1 << 20;
const SAMPLE = 2000;
const MOST_FIELDS_FOLLOWED = 1 << 20;
const FIRST_VERSION_WITH_FIELD_EXPIRY = 12;

/** `strong`: a telling record with others behind it. `lone`: one with none. `weak`: only the others speak for it. */
type Evidence = 'strong' | 'lone' | 'weak' | 'none';

/** The sound records that follow one. */
interface Run {
  records: number;
  /** How many have names like the snapshot's other keys. */
  familiar: number;
  /** Where the second of them begins. */
  third?: number;
  reachesEnd: boolean;
  passesDamage: boolean;
}

/** Whether the snapshot may end at an offset, by what follows there. */
export type EndTest = (offset: number) => boolean;

/** Whether a server would write the record that was just read. */
export function isBelievable(decoder: SnapshotDecoder, kind: RecordKind, isEnd: EndTest): boolean {
  if (kind === 'key') return true;
  // A server would set memory aside for these counts.
  if (kind === 'size-hint') return decoder.hintedKeys <= 2 ** 32;
  if (kind === 'select') return decoder.key.db < 1 << 20;
  if (kind === 'aux') return /^[ -~]{2,}$/.test(decoder.label);
  return kind !== 'end' || isEnd(decoder.reader.offset);
}

/** Whether the value's own structure, rather than mere lengths, has passed a check. Any two strings read as a string key. */
function provesItself({ key }: SnapshotDecoder): boolean {
  // A few zeros read as an empty stream.
  return key.type === 'stream'
    ? key.valueEnd - key.valueStart > 32
    : /pack|zip|intset|quicklist/.test(key.layout.name);
}

/** Finds where a snapshot's records go on after damage. */
export class ResumptionFinder {
  private readonly starts: RecordStarts;
  /** Bytes that false starts may still cost. Past that they are skipped whole, which keeps the search linear. */
  private allowance: number;
  private firstRecordEnd = 0;
  private secondRecordEnd = 0;
  /** Whether the damage lies in a hash with expiring fields, and how far its fields are known to reach. */
  private isInExpiringHash = false;
  private elementsEnd = 0;

  private readonly probe: SnapshotDecoder;
  /** What the probe may read. It ends soon after the probe, so that a garbage length costs little. */
  private readonly reach: Source & { size: number };

  constructor(
    private readonly source: Source,
    version: number,
    private readonly shapes: KeyShapes,
    private readonly isEnd: EndTest,
  ) {
    this.reach = { name: source.name, size: source.size, read: (...range) => source.read(...range) };
    this.probe = new SnapshotDecoder(this.reach, version);
    this.probe.reader.strict = true;
    this.starts = new RecordStarts(source, this.probe, shapes);
    this.allowance = 32 * source.size + (1 << 24);
  }

  /** Learns the names in up to `SAMPLE` sound records from `start`, but for the last few before any damage. */
  learnFrom(start: number): void {
    const { probe } = this;
    const names: Buffer[] = [];
    probe.reader.seek(start);
    let kind: RecordKind | null = 'aux';
    for (let count = 0; count < SAMPLE && kind !== null && kind !== 'end'; count++) {
      if ((kind = this.soundRecord()) === 'key') names.push(probe.key.name.copy());
    }
    for (const name of names.slice(0, kind === null ? -2 : undefined)) this.shapes.learn(Span.of(name));
  }

  /** What speaks for the record at `offset`, one of the last to parse before damage. */
  evidenceBeforeDamage(offset: number): Evidence {
    const { probe } = this;
    probe.reader.seek(offset);
    const kind = this.soundRecord();
    if (kind !== 'key') return kind === null || kind === 'empty-key' ? 'none' : 'strong';
    const { name, valueStart } = probe.key;
    // Zeros that begin inside a name complete it, and add an empty value.
    if (readRange(this.source, valueStart, valueStart + 8).equals(Buffer.alloc(8))) return 'none';
    const isFamiliar = this.shapes.isFamiliar(name);
    if (name.length > 0 && (provesItself(probe) || (isFamiliar && isDistinctive(name)))) return 'strong';
    return isFamiliar || (isText(name) && name.length > 2) ? 'weak' : 'none';
  }

  /**
   * The first record from `from` on whose run gets past `damage`; null if there is none. Before `doubtfulFrom`
   * the bytes have a good explanation already, so only strong evidence counts there.
   */
  after(from: number, damage: number, doubtfulFrom = damage): number | null {
    const { probe } = this;
    // A garbage length may land on a real record by luck, so a weak find yields to a better one inside it.
    let weak: { start: number; end: number } | undefined;
    this.starts.restart();
    this.elementsEnd = 0;
    this.isInExpiringHash = this.isExpiringHashAt(damage);
    for (let at = this.starts.next(from); at !== null; at = this.starts.next(at + 1)) {
      if (weak && at >= weak.end) break;
      const evidence = this.evidenceAt(at, damage);
      if (evidence === 'strong' || (evidence === 'lone' && !weak && at >= doubtfulFrom)) return at;
      const isBetter = !weak || this.secondRecordEnd <= weak.end;
      if (evidence === 'weak' && at >= doubtfulFrom && isBetter)
        weak = { start: at, end: this.firstRecordEnd };
      const cost = probe.reader.offset - at;
      if (cost > 0 && (this.allowance -= cost) < 0) at += cost - 1;
    }
    return weak?.start ?? null;
  }

  /** The probe's next record, or null if it is not sound. Stricter than a check, since garbage must not pass. */
  private soundRecord(reach = SHORT_REACH): RecordKind | null {
    const { probe, source } = this;
    const start = probe.reader.offset;
    this.reach.size = Math.min(source.size, start + reach);
    try {
      const kind = probe.next();
      return probe.reader.problem === undefined && isBelievable(probe, kind, this.isEnd) ? kind : null;
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
      const { name } = probe.key;
      const mayBeLarge = error.kind === 'truncated' && this.reach.size < source.size && probe.named;
      if (!mayBeLarge || !(this.shapes.isCommon(name) || (isText(name) && name.length > 2))) return null;
      probe.reader.seek(start);
      return this.soundRecord(Infinity);
    }
  }

  private evidenceAt(start: number, damage: number): Evidence {
    const { probe, shapes } = this;
    const { key, reader } = probe;
    reader.seek(start);
    const kind = this.soundRecord();
    if (kind === null || kind === 'empty-key') return 'none';
    if (kind === 'end') return start >= damage ? 'strong' : 'none';
    const end = (this.firstRecordEnd = reader.offset);
    const name = Span.of(key.name.copy());
    const isProved = kind === 'key' && provesItself(probe);
    const hasExpiry = key.expiresAt !== null;
    if (kind === 'key') {
      if (name.length === 0 || (!isProved && this.holdsPackedValue())) return 'none';
      if (this.mayBeField() && !hasExpiry && (start < this.elementsEnd || this.areFields(end))) return 'none';
    }
    reader.seek(end);
    const run = this.follow(damage);
    if (!run.passesDamage) return 'none';
    this.secondRecordEnd = run.third ?? Infinity;
    const isLong = run.records >= RUN || run.reachesEnd;
    if (kind !== 'key') return isLong || (run.familiar > 0 && kind !== 'slots') ? 'strong' : 'none';
    if (run.records >= RUN) this.learnFrom(run.third ?? end);
    const isFamiliar = shapes.isFamiliar(name);
    const isTelling = isDistinctive(name) || (name.length >= 8 && isLong && shapes.isCommon(name));
    if (isFamiliar ? isProved || isTelling : isProved && isText(name)) {
      if (isLong || run.familiar > 0) return 'strong';
      // Collections often hold the names of other keys.
      return isProved || hasExpiry || !this.mayEndValue(start) ? 'lone' : 'none';
    }
    if (!isLong && run.familiar === 0) return 'none';
    const isLikely = isText(name) && (hasExpiry || (name.length > 2 && !this.mayEndValue(start)));
    return isLikely || (shapes.isCommon(name) && isLong) ? 'weak' : 'none';
  }

  private isExpiringHashAt(offset: number): boolean {
    const { probe } = this;
    probe.reader.seek(offset);
    this.soundRecord();
    return probe.named && probe.key.layout === LAYOUTS['hash-expiring'];
  }

  /** In Redis's hash with expiring fields, a field that does not expire is stored exactly as a string key is. */
  private mayBeField(): boolean {
    const { key, version, dialect } = this.probe;
    const hasFieldExpiry = dialect === 'redis' && version >= FIRST_VERSION_WITH_FIELD_EXPIRY;
    if (!hasFieldExpiry || key.layout !== LAYOUTS.string) return false;
    return !this.shapes.isFamiliar(key.name) || (this.isInExpiringHash && !isDistinctive(key.name));
  }

  /**
   * Follows records that may be fields, from `start` on. Keys are stored in no order, so a row of strangers
   * is a database of its own only if it lasts until that ends.
   */
  private areFields(start: number): boolean {
    const { probe } = this;
    let [count, end] = [1, start];
    let kind = this.soundRecord();
    const hasNoPrefix = (): boolean => readRange(probe.reader.source, end, end + 1)[0] === 0;
    for (
      ;
      kind === 'key' && this.mayBeField() && hasNoPrefix() && count < MOST_FIELDS_FOLLOWED;
      kind = this.soundRecord()
    ) {
      count++;
      end = probe.reader.offset;
    }
    const goesOnAsBefore = kind === 'key' && this.shapes.isFamiliar(probe.key.name);
    const endsInExpiringField = kind === null && end < this.source.size && count < SAMPLE;
    const areFields =
      this.isInExpiringHash ||
      (this.shapes.isWellKnown && ((goesOnAsBefore && count > 1) || endsInExpiringField));
    if (areFields) this.elementsEnd = end;
    return areFields;
  }

  private follow(damage: number): Run {
    const { probe } = this;
    const run: Run = { records: 0, familiar: 0, reachesEnd: false, passesDamage: false };
    let end = probe.reader.offset;
    while (!run.reachesEnd && (run.records < RUN || end <= damage)) {
      const kind = this.soundRecord();
      if (kind === null || kind === 'empty-key') break;
      if (kind === 'key' && isDistinctive(probe.key.name) && this.shapes.isFamiliar(probe.key.name))
        run.familiar++;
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
    const before = readRange(this.source, start - 4, start).reverse();
    return before[0] === 0 || before[0] === 0xc0 || before[1] === 0xc1 || before[3] === 0xc2;
  }
}
