import { readRange } from '../../io/source.js';
import type { DatasetSink, KeyInfo, ValueSink } from '../../model/dataset.js';
import { formatDouble, MAX_UINT64, parseDouble, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { LATEST_FIELD_EXPIRY } from '../../model/releases/features.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from './duplicates.js';
import { Entries } from './entries.js';
import type { Layout } from '../format.js';
import { skipOpaqueValue, type OpaqueLayoutName } from './opaque.js';
import { unpackIntset, unpackListpack, unpackZiplist, unpackZipmap, type Unpack } from './packed.js';
import type { RdbReader } from './rdb-reader.js';
import { StreamDecoder } from './stream.js';

const LATEST_EXPIRY = LATEST_FIELD_EXPIRY.inSnapshot;
const DRAGONFLY_EPOCH_SECONDS = 1675209600;
const [PLAIN_NODE, PACKED_NODE] = [1, 2];
const REPEATED = 'a field or member is repeated';
const BAD_SCORE = 'a score is not a number';
const BAD_EXPIRY = "a field's expiry is invalid";

/** Reads and checks one value in any layout, and hands its pieces to a sink if there is one. */
export class ValueDecoder {
  /** Whether the last value had any content. Servers skip an empty collection, so no sink hears of one. */
  hasContent = false;
  /** Whether the sink took the last value. */
  isTaken = false;
  /** The module that the last opaque value needs. */
  moduleName = '';
  private sink: DatasetSink | undefined = undefined;
  private readonly name: Span;
  private readonly value: Span;
  private readonly packed = new Span();
  private readonly entries = new Entries();
  private readonly members = new DuplicateFinder();
  private readonly streams: StreamDecoder;

  constructor(
    private readonly reader: RdbReader,
    private readonly key: KeyInfo,
  ) {
    this.name = reader.heldSpan();
    this.value = reader.heldSpan();
    this.streams = new StreamDecoder(reader);
  }

  read(layout: Layout, sink: DatasetSink | undefined): void {
    this.hasContent = this.isTaken = false;
    this.sink = sink;
    // Most keys are strings, and they should not have to pass the long switch.
    if (layout.rdbType === 0) this.readString();
    else this.readByLayout(layout);
  }

  private readString(): void {
    const sink = this.begin();
    if (!sink) return this.reader.skipString();
    this.reader.string(this.value);
    sink.string(this.value);
  }

  /** Announces the key at the first sign of content. Returns the sink if it wants the value. */
  private begin(): DatasetSink | undefined {
    if (!this.hasContent) {
      this.hasContent = true;
      this.isTaken = this.sink !== undefined && this.sink.beginKey(this.key);
    }
    return this.isTaken ? this.sink : undefined;
  }

  private readByLayout(layout: Layout): void {
    const { reader } = this;
    switch (layout.name) {
      case 'hash-listpack':
        return this.readPackedHash(unpackListpack, 2);
      case 'quicklist':
        for (let left = reader.length(); left > 0; left--) this.readQuicklistNode();
        return;
      case 'zset-listpack':
        return this.readPackedZset(unpackListpack);
      case 'intset':
        return this.readPackedElements(unpackIntset, false);
      case 'set-listpack':
        return this.readPackedElements(unpackListpack, true);
      case 'list':
        for (let left = reader.length(); left > 0; left--) this.readListItem();
        return;
      case 'set':
      case 'hash':
      case 'zset':
      case 'zset-text-scores':
      case 'hash-expiring':
      case 'hash-expiring-pre-release':
      case 'hash-expiring-valkey':
      case 'dragonfly-hash':
      case 'dragonfly-set':
        return this.readDistinctMembers(layout);
      case 'hash-listpack-expiring':
        // The earliest expiry, which the entries repeat.
        reader.skip(8);
        return this.readPackedHash(unpackListpack, 3);
      case 'hash-listpack-expiring-pre-release':
        return this.readPackedHash(unpackListpack, 3);
      case 'hash-ziplist':
        return this.readPackedHash(unpackZiplist, 2);
      case 'hash-zipmap':
        return this.readPackedHash(unpackZipmap, 2);
      case 'zset-ziplist':
        return this.readPackedZset(unpackZiplist);
      case 'list-ziplist':
        return this.readPackedElements(unpackZiplist, false);
      case 'quicklist-ziplist':
        for (let left = reader.length(); left > 0; left--) this.readPackedElements(unpackZiplist, false);
        return;
      case 'stream-1':
      case 'stream-2':
      case 'stream-3':
      case 'stream-4':
      case 'stream-5':
        return this.streams.read(Number(layout.name.at(-1)), this.begin());
      case 'array':
        return this.readArray();
      case 'module':
      case 'dragonfly-json':
      case 'dragonfly-bloom':
      case 'dragonfly-chunked-bloom':
      case 'dragonfly-count-min':
      case 'dragonfly-top-k':
      case 'dragonfly-cuckoo':
      case 'keydb-cron':
        return this.readOpaque(layout.name, layout.rdbType);
      case 'string':
        return this.readString();
      default:
        return layout.name satisfies never;
    }
  }

  private readListItem(): void {
    const sink = this.begin();
    if (!sink) return this.reader.skipString();
    this.reader.string(this.value);
    sink.element(this.value);
  }

  private readQuicklistNode(): void {
    const container = this.reader.length();
    if (container === PACKED_NODE) this.readPackedElements(unpackListpack, false);
    else if (container !== PLAIN_NODE) throw this.reader.malformed('a list node is of an unknown kind');
    else if (this.reader.atZeros(1)) throw this.reader.malformed('a list node is empty');
    else this.readListItem();
  }

  /** Unpacks the next string into `entries`, in tuples of `width`. False if there is nothing sound to hand on. */
  private unpack(unpack: Unpack, width: number, distinct: boolean): boolean {
    const { reader, entries } = this;
    if (!reader.string(this.packed)) return false;
    let problem = unpack(this.packed, entries, reader.features);
    if (entries.count % width !== 0) problem ??= 'a field or member lacks its value';
    if (!problem && distinct && !reader.isTrusted && entries.hasDuplicates(width)) problem = REPEATED;
    if (problem) reader.noteProblem(problem);
    return !problem && entries.count > 0;
  }

  /** Offers the block that was unpacked. Returns the sink if it wants the items, each of `width` entries. */
  private beginBlock(width: number): DatasetSink | undefined {
    const sink = this.begin();
    return sink?.packedBlock?.(this.packed, this.entries.count / width) ? undefined : sink;
  }

  private readPackedElements(unpack: Unpack, distinct: boolean): void {
    const sink = this.unpack(unpack, 1, distinct) && this.beginBlock(1);
    if (sink) for (let i = 0; i < this.entries.count; i++) sink.element(this.entries.text(i, this.value));
  }

  private readPackedHash(unpack: Unpack, width: 2 | 3): void {
    if (!this.unpack(unpack, width, true)) return;
    const { entries } = this;
    const sink = width === 2 ? this.beginBlock(2) : this.begin();
    if (!sink && width === 2) return;
    let previous = 0;
    for (let i = 0; i < entries.count; i += width) {
      const expiry = width === 2 ? 0 : entries.isInteger(i + 2) ? Number(entries.integer(i + 2)) : -1;
      if (expiry < 0 || expiry > LATEST_EXPIRY) return this.reader.noteProblem(BAD_EXPIRY);
      if (expiry !== 0 && expiry < previous)
        return this.reader.noteProblem('fields are not in the order of their expiry');
      previous = expiry || LATEST_EXPIRY + 1;
      sink?.field(entries.text(i, this.name), entries.text(i + 1, this.value), expiry || null);
    }
  }

  private readPackedZset(unpack: Unpack): void {
    if (!this.unpack(unpack, 2, true)) return;
    const { entries, reader } = this;
    const sink = this.beginBlock(2);
    let previous = -Infinity;
    for (let i = 0; i < entries.count; i += 2) {
      const score = sink ? entries.score(i + 1) : entries.roughScore(i + 1);
      if (Number.isNaN(score)) return reader.noteProblem(BAD_SCORE);
      const clearlyAscends = score - previous > 1e-12 * Math.abs(score);
      if (!clearlyAscends && i > 0 && !this.isInOrder(i))
        return reader.noteProblem('a sorted set is out of order');
      previous = score;
      sink?.scored(entries.text(i, this.name), score);
    }
  }

  private isInOrder(member: number): boolean {
    const { entries } = this;
    const before = entries.score(member - 1);
    const after = entries.score(member + 1);
    return before < after || (before === after && entries.compare(member - 2, member) < 0);
  }

  private readDistinctMembers(layout: Layout): void {
    const { reader, members } = this;
    const start = reader.offset;
    try {
      this.readMembers(layout, true);
      if (reader.problem || !members.needsSecondPass()) return;
      reader.seek(start);
      this.readMembers(layout, false);
    } finally {
      members.reset();
    }
  }

  private readMembers({ name: layout, type }: Layout, deliver: boolean): void {
    const { reader, name, value } = this;
    const earliest = layout === 'hash-expiring' ? Number(reader.int64()) : 1;
    if (earliest < 0 || earliest > LATEST_EXPIRY + 1) reader.noteProblem(BAD_EXPIRY);
    const count = reader.length();
    const sink = count > 0 && deliver ? this.begin() : undefined;
    const expiryFirst = layout === 'hash-expiring' || layout === 'hash-expiring-pre-release';
    let emptyNames = 0;
    for (let left = count; left > 0; left--) {
      let expiresAt: Int64 | null = expiryFirst ? this.readRelativeExpiry(earliest) : null;
      reader.string(name);
      if (name.length === 0 && ++emptyNames > 2) throw reader.malformed('a run of zero bytes');
      if (!reader.isTrusted && this.members.add(name, 0, 0) !== NOT_A_DUPLICATE) reader.noteProblem(REPEATED);
      if (type === 'zset') {
        const score = layout === 'zset' ? reader.double() : this.readTextScore();
        if (Number.isNaN(score)) reader.noteProblem(BAD_SCORE);
        sink?.scored(name, score);
      } else if (type === 'set') {
        if (layout === 'dragonfly-set' && this.readDragonflyExpiry() !== null) {
          reader.features.add('member-expiry');
          sink?.unportable(this.key, 'members that expire');
        }
        sink?.element(name);
      } else {
        if (sink) reader.string(value);
        else reader.skipString();
        if (layout === 'hash-expiring-valkey') expiresAt = this.readValkeyExpiry();
        else if (layout === 'dragonfly-hash') expiresAt = this.readDragonflyExpiry();
        sink?.field(name, value, expiresAt);
      }
    }
  }

  private readRelativeExpiry(earliest: number): number | null {
    const stored = this.reader.length();
    if (stored === 0) return null;
    if (earliest + stored - 1 > LATEST_EXPIRY) this.reader.noteProblem(BAD_EXPIRY);
    return earliest + stored - 1;
  }

  private readValkeyExpiry(): Int64 | null {
    const stored = this.reader.int64();
    if (stored < -1) this.reader.noteProblem(BAD_EXPIRY);
    return stored === -1 ? null : stored;
  }

  private readDragonflyExpiry(): number | null {
    this.reader.string(this.packed);
    const seconds = parseDouble(this.packed);
    if (!Number.isSafeInteger(seconds)) this.reader.noteProblem(BAD_EXPIRY);
    return seconds >= 0 ? 1000 * (DRAGONFLY_EPOCH_SECONDS + seconds) : null;
  }

  private readTextScore(): number {
    const length = this.reader.byte();
    if (length >= 253) return [NaN, Infinity, -Infinity][length - 253];
    this.reader.raw(length, this.value);
    return parseDouble(this.value);
  }

  private readArray(): void {
    const { reader } = this;
    const count = reader.length();
    const hasCursor = reader.length();
    if (count === 0 || hasCursor > 1) throw reader.malformed("an array's header is invalid");
    const sink = this.begin();
    const cursor = hasCursor ? reader.length64() : null;
    sink?.arrayCursor(cursor === MAX_UINT64 ? null : cursor);
    let previous = -1n;
    for (let left = count; left > 0; left--) {
      const index = reader.length64();
      if (index <= previous || index === MAX_UINT64)
        throw reader.malformed("an array's indexes are out of order");
      previous = index;
      this.readArrayItem(sink);
      sink?.arrayEntry(index, this.value);
    }
  }

  private readArrayItem(sink: ValueSink | undefined): void {
    const { reader, value } = this;
    const tag = reader.length();
    if (tag === 1) value.setInteger(reader.int64());
    else if (tag === 2) value.setLatin1(formatDouble(reader.double()).replace(/^-?\d+$/, '$&.0'));
    else if (tag > 3) throw reader.unknown('an array item of an unknown kind');
    else if (tag === 0 && !sink) reader.skipString();
    else if (reader.string(value) && tag === 3 && value.length > 7)
      reader.noteProblem('a short array item is too long');
  }

  private readOpaque(name: OpaqueLayoutName, rdbType: number): void {
    const { reader } = this;
    const start = reader.offset;
    const id = reader.skipToComeBack(this.sink !== undefined, () => skipOpaqueValue(reader, name));
    this.moduleName = id.name;
    this.begin()?.opaque({ ...id, rdbType, payload: readRange(reader.source, start, reader.offset) });
  }
}
