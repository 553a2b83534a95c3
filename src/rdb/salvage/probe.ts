import { readRange, sliceOf, type Source } from '../../io/source.js';
import { Span } from '../../model/span.js';
import { leadingAux } from '../check/scan.js';
import { SnapshotDecoder, type RecordKind } from '../decode/decoder.js';
import { DecodeFault } from '../decode/fault.js';
import { HEADER_SIZE, LAYOUTS, layoutsOf, Opcode, type Layout } from '../format.js';
import { FAMILIAR, KeyShapes } from './key-shapes.js';
import { hasPlainMembers, MemberReader } from './partial/member-reader.js';
import { SpliceFinder } from './partial/spliced.js';
import type { KeyHead, RecordFault } from './reading.js';
import { SECTOR } from './sectors.js';
import { extrasOf, WriterHabits } from './writer-habits.js';

const SHORT_REACH = 1 << 16;
const LEAST_REACH = 1 << 10;
const HEAD_REACH = 8192;
const FIELDS_LEARNED = 16;
const COMPRESSED = 0xc3;
const LIKELY_EXPIRY = { from: 1e12, to: 1e14 };
/** The weight of zeros that read as a key. */
export const HOPELESS = -40;
/** From this weight on, chance hardly makes such a record. */
export const CREDIBLE = 10;
const UNUSUAL = -8;

export const isLikelyExpiry = (time: number): boolean => time > LIKELY_EXPIRY.from && time < LIKELY_EXPIRY.to;

export const NOT_WRITTEN = 'a record that its writer does not write';
export const SPLICED = 'elements that are out of place';

/** Bytes that parse as a record. Weights say how much speaks for it, roughly in bits. */
export interface Candidate {
  start: number;
  end: number;
  kind: RecordKind;
  weight: number;
  /** Its weight as the first record after a gap, where no record before it says that one begins here. */
  weightAfterGap: number;
  /** Of a key. */
  layout: Layout | undefined;
  /** Its inner structure has passed a check, up to its last byte. Any two strings read as a string key. */
  isProved: boolean;
  isUnusual: boolean;
}

/** Whether the snapshot may end at an offset, by what follows there. */
export type EndTest = (offset: number) => boolean;

/** The byte that a decoder will read next; -1 at the end. */
export const peek = ({ reader }: SnapshotDecoder): number =>
  reader.fill(1) ? reader.buffer[reader.position] : -1;

/** Reads a record at any offset of a damaged snapshot, and weighs it by what the rest of the file is like. */
export class RecordProbe {
  readonly shapes = new KeyShapes();
  /** Of the fields in Redis's hashes with expiring fields, which can pass for keys. */
  readonly fieldShapes = new KeyShapes();
  readonly habits: WriterHabits;
  readonly splices: SpliceFinder;
  /** It holds the record that was read last. */
  readonly decoder: SnapshotDecoder;
  /** Why the last `read` gave nothing. */
  fault: RecordFault = { kind: 'malformed', reason: NOT_WRITTEN, offset: 0 };
  /** What the decoder may read. It ends soon after the record's start, so that a garbage length costs little. */
  private readonly reach: Source & { size: number };
  private readonly isDragonfly: boolean;
  private first = 0;
  private extras = 0;
  /** Bytes spent on false starts. Past a multiple of the file's size they get less reach, so time stays linear. */
  private wasted = 0;
  private hasOddExpiries = false;

  constructor(
    readonly source: Source,
    readonly version: number,
    hasHeader: boolean,
    private readonly isEnd: EndTest,
  ) {
    const aux = hasHeader ? leadingAux(source, version) : null;
    this.isDragonfly = aux?.has('df-ver') ?? false;
    this.habits = new WriterHabits(version, aux);
    this.splices = new SpliceFinder(source, this.shapes, this.newDecoder(source, 1 << 16));
    this.reach = { name: source.name, size: source.size, read: (...range) => source.read(...range) };
    this.decoder = this.newDecoder(this.reach, 1 << 16);
    this.decoder.reader.strict = true;
  }

  /** One that can begin anywhere, and need not have read the aux field that names the dialect. */
  newDecoder(source = this.source, windowSize?: number): SnapshotDecoder {
    const decoder = new SnapshotDecoder(source, this.version, undefined, windowSize);
    if (this.isDragonfly) decoder.layouts = layoutsOf((decoder.dialect = 'dragonfly'));
    return decoder;
  }

  /**
   * Learns from up to `count` records from `start`, but for the last few before any damage. Returns the share of
   * their names that were unfamiliar.
   */
  learnFrom(start: number, count: number): number {
    const { decoder, habits, shapes } = this;
    let keys: { name: Span; layout: Layout; extras: number; isExpiryOdd: boolean; followsKey: boolean }[] =
      [];
    let [kind, before]: (RecordKind | null)[] = ['aux', null];
    for (let at = start, left = count; left > 0 && kind !== null && kind !== 'end'; left--) {
      [before, kind] = [kind, this.decode(at, true)];
      if (
        kind === 'key' &&
        decoder.key.layout === LAYOUTS['hash-expiring'] &&
        this.splices.isSpliced(decoder.key)
      ) {
        this.learnFields(decoder.key.valueStart);
        break;
      }
      at = decoder.reader.offset;
      const { name, layout, expiresAt } = decoder.key;
      if (kind === 'size-hint' && before === 'select' && this.version >= 7) habits.hasHints = true;
      if (kind === 'key' && name.length <= HEAD_REACH) {
        const isExpiryOdd = expiresAt !== null && !isLikelyExpiry(Number(expiresAt));
        if (layout === LAYOUTS['hash-expiring']) this.learnFields(decoder.key.valueStart);
        keys.push({
          name: Span.of(name.copy()),
          layout,
          extras: this.extras,
          isExpiryOdd,
          followsKey: before === 'key',
        });
      }
      const isSlotHint = kind === 'slots' && this.first === Opcode.slotInfo && before === 'size-hint';
      if (isSlotHint || (kind === 'aux' && decoder.label === 'slot-info')) habits.isCluster = true;
    }
    // Until keys are known, a name that is also a field's is just a name.
    if (shapes.learned > 0) keys = keys.filter(({ name, layout }) => !this.mayBeField(name, layout));
    else keys.length = this.countBeforeFields(keys);
    if (kind === null || (kind === 'end' && !this.isEnd(decoder.reader.offset))) keys.splice(-2);
    const strangers = keys.filter(({ name }) => !shapes.isFamiliar(name)).length;
    const impossible = keys.filter(({ layout }) => habits.ofLayout(layout) === 'impossible').length;
    for (const { name, layout, extras, isExpiryOdd } of keys) {
      shapes.learn(name);
      // Some tools ignore what a version allows. One such key is likelier a changed byte.
      const isTrusted = (impossible > 2 && start === HEADER_SIZE) || habits.ofLayout(layout) !== 'impossible';
      if (isTrusted) habits.learnKey(layout, extras);
      this.hasOddExpiries ||= isExpiryOdd;
    }
    return strangers / Math.max(1, keys.length);
  }

  mayBeField(name: Span, layout: Layout): boolean {
    const { fieldShapes, shapes } = this;
    return (
      fieldShapes.learned > 0 &&
      layout === LAYOUTS.string &&
      fieldShapes.isFamiliar(name) &&
      !shapes.isFamiliar(name)
    );
  }

  /** The record at `start`, if it is sound. `isExpected`: another record ends there. */
  read(start: number, isExpected: boolean): Candidate | null {
    const { decoder } = this;
    const kind = this.decode(start, isExpected);
    if (kind === null) return null;
    const end = decoder.reader.offset;
    this.reach.size = this.source.size;
    const standing = this.habits.of(decoder, kind, this.extras, this.first, peek(decoder));
    if (standing === 'impossible' || (kind === 'end' && !this.isEnd(end))) {
      this.fault = { kind: 'malformed', reason: NOT_WRITTEN, offset: start };
      return null;
    }
    const layout = kind === 'key' ? decoder.key.layout : undefined;
    if (layout && this.splices.isSpliced(decoder.key)) {
      this.fault = { kind: 'malformed', reason: SPLICED, offset: start };
      return null;
    }
    const isProved = layout ? this.isValueProved() : kind === 'function' && this.isCodeIntact(start, end);
    const isUnusual = standing === 'unusual';
    const own = layout ? this.weighKey(isProved) : this.weighOther(kind);
    const weight = isUnusual ? Math.min(own, UNUSUAL) : own;
    const weightAfterGap = layout
      ? this.weighKeyAfterGap(start, weight)
      : this.weighOtherAfterGap(kind, weight);
    return { start, end, kind, weight, weightAfterGap, layout, isProved, isUnusual };
  }

  /** The name and layout of the key at `start`, if those are readable and the writer could have written them. */
  headAt(start: number): KeyHead | null {
    const { key } = this.decoder;
    key.valueStart = -1;
    this.attempt(start, HEAD_REACH);
    const { name, layout, valueStart } = key;
    if (!this.decoder.named || valueStart < 0 || name.length === 0) return null;
    return this.habits.ofLayout(layout) === 'impossible'
      ? null
      : { start, name: name.copy(), layout, valueStart };
  }

  /** Where the record at `start` ends by its own lengths, whatever is wrong inside it. At most `limit`. */
  framedEnd(start: number, limit: number): number | null {
    const decoder = this.newDecoder(sliceOf(this.source, 0, limit), 1 << 14);
    try {
      decoder.reader.seek(start);
      decoder.next();
      return decoder.reader.offset;
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
      return null;
    }
  }

  /** A collection that damage has ended in the middle of such a hash is followed by fields, which read as keys. */
  private countBeforeFields(keys: { name: Span; layout: Layout; followsKey: boolean }[]): number {
    const isField = ({ name }: { name: Span }): boolean => this.fieldShapes.isFamiliar(name);
    const first = this.fieldShapes.learned > 0 ? keys.findIndex(isField) : -1;
    const isAfterCollection =
      first > FIELDS_LEARNED && keys[first].followsKey && hasPlainMembers(keys[first - 1].layout);
    return isAfterCollection && keys.slice(first, first + 3).every(isField) ? first : keys.length;
  }

  private learnFields(valueStart: number): void {
    const fields = new MemberReader(this.source, LAYOUTS['hash-expiring']);
    for (const name of fields.firstNames(valueStart, FIELDS_LEARNED)) this.fieldShapes.learn(name);
  }

  private attempt(start: number, reach: number): RecordKind | null {
    const { decoder } = this;
    this.reach.size = Math.min(this.source.size, start + reach);
    decoder.reader.seek(start);
    this.first = peek(decoder);
    try {
      const kind = decoder.next();
      this.extras = extrasOf(decoder, this.first);
      return kind;
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
      decoder.reader.features.clear();
      this.fault = { kind: error.kind, reason: error.message, offset: error.offset };
      return null;
    }
  }

  private decode(start: number, isExpected: boolean): RecordKind | null {
    const { decoder, source } = this;
    const { reader } = decoder;
    const { fetched } = reader;
    const isThrifty = !isExpected && this.wasted > (1 << 24) + 2 * source.size + 16 * start;
    let kind = this.attempt(start, isThrifty ? LEAST_REACH : SHORT_REACH);
    if (kind === null && this.fault.kind === 'truncated' && this.reach.size < source.size && !isThrifty) {
      const isWorthIt = decoder.named ? this.shapes.weigh(decoder.key.name) >= (isExpected ? -7 : 0) : false;
      if (isWorthIt || (isExpected && this.first >= Opcode.keyMetadata && this.first <= Opcode.aux))
        kind = this.attempt(start, Infinity);
    }
    if (!isExpected) this.wasted += Math.max(reader.fetched - fetched, Math.min(reader.offset - start, 256));
    return kind;
  }

  private isValueProved(): boolean {
    const { type, layout, valueStart, valueEnd } = this.decoder.key;
    // A few zeros read as an empty stream.
    if (type === 'stream') return valueEnd - valueStart > 32;
    if (layout !== LAYOUTS.string) return /pack|zip|intset|quicklist/.test(layout.name);
    return valueEnd - valueStart > 16 && this.bytesAt(valueStart, 1)[0] === COMPRESSED;
  }

  /** A server does not start with a library that does not compile. */
  private isCodeIntact(start: number, end: number): boolean {
    const code = this.bytesAt(start + 1, end - start - 1);
    return code[0] === COMPRESSED || code.subarray(5).every((byte) => byte >= 9);
  }

  private weighKey(isProved: boolean): number {
    const { name, expiresAt, layout, valueStart, valueEnd } = this.decoder.key;
    const isEmpty = valueEnd - valueStart === 1;
    if (name.length === 0 && isEmpty) return HOPELESS;
    const oddExpiry = this.hasOddExpiries ? -1 : -16;
    const ofExpiry = expiresAt === null ? 0 : isLikelyExpiry(Number(expiresAt)) ? 14 : oddExpiry;
    // Without its prefix, a key reads just as well from its type on.
    const ofPrefix = this.extras === 0 ? 0 : 1;
    // A hash's values are compressed as a string key's are, so that says little about where a key begins.
    const ofValue = layout !== LAYOUTS.string ? 16 * Number(isProved) : isProved ? 3 : isEmpty ? -3 : 0;
    return this.shapes.weigh(name) + ofExpiry + ofPrefix + ofValue;
  }

  private weighKeyAfterGap(start: number, weight: number): number {
    const { name, layout, valueStart, valueEnd } = this.decoder.key;
    if (layout !== LAYOUTS.string || this.first !== 0) return weight;
    const isFamiliar = this.shapes.isFamiliar(name);
    const before = this.bytesAt(start - 16, 16).reverse();
    // Its type byte may be the last of a run of zeros. That turns a packed collection into a string.
    if (before.every((byte) => byte === 0)) {
      const head = this.bytesAt(valueStart, 6);
      const width = head[0] < 64 ? 1 : 2;
      const isPacked = head.length === 6 && head.readUInt32LE(width) === valueEnd - valueStart - width;
      if (isPacked || (start + 1) % SECTOR === 0) return HOPELESS;
    }
    // The last two strings of a collection read as a key if a zero stands before them, as in a small integer.
    const mayEndValue = before[0] === 0 || before[0] === 0xc0 || before[1] === 0xc1 || before[3] === 0xc2;
    return mayEndValue && !isFamiliar ? Math.min(weight, -4) : weight;
  }

  private weighOther(kind: RecordKind): number {
    switch (kind) {
      case 'end':
        return -HOPELESS;
      case 'function':
        return 20;
      case 'aux':
        return /^[a-z][a-z\d_-]{2,}$/.test(this.decoder.label) ? CREDIBLE : -4;
      case 'select':
        return peek(this.decoder) === Opcode.sizeHint ? 16 : this.decoder.key.db < 16 ? 0 : UNUSUAL;
      case 'size-hint':
      case 'module-data':
        return FAMILIAR;
      default:
        return 0;
    }
  }

  /** The short records are nothing but a byte and a number or two, which garbage often is. */
  private weighOtherAfterGap(kind: RecordKind, weight: number): number {
    return weight >= CREDIBLE || kind === 'module-data' ? weight : UNUSUAL;
  }

  private bytesAt(start: number, length: number): Buffer {
    const { buffer, base, end } = this.decoder.reader;
    const isAtHand = start >= base && start + length <= base + end;
    return isAtHand
      ? Buffer.from(buffer.subarray(start - base, start - base + length))
      : readRange(this.source, start, start + length);
  }
}
