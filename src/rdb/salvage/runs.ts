import { readRange, type Source } from '../../io/source.js';
import { Span } from '../../model/span.js';
import type { RecordKind, SnapshotDecoder } from '../decode/decoder.js';
import type { DuplicateFinder } from '../decode/duplicates.js';
import { DecodeFault } from '../decode/fault.js';
import { TRAILER_SIZE } from '../check/trailer.js';
import { HEADER_SIZE, LAYOUTS, Opcode, type Layout } from '../format.js';
import { Bridge, type Crossing } from './bridge.js';
import { FAMILIAR } from './key-shapes.js';
import { CREDIBLE, NOT_WRITTEN, peek, SPLICED, type EndTest, type RecordProbe } from './probe.js';
import {
  newRun,
  type Gap,
  type RecordFault,
  type Run,
  type SuspectRange,
  type SuspectReason,
} from './reading.js';
import { LIBRARIES } from './repeats.js';
import { hasZeroedSector, holdsZeroedSector, SECTOR } from './sectors.js';
import { extrasOf } from './writer-habits.js';

/** How many records back from a break the damage may have begun, unnoticed. */
const LOOK_BACK = 32;
const SMALL_RECORD = 64;
/** Halves a size in some 7,000 keys. */
const FORGETTING = 0.9999;
const FIRST_SAMPLE = 2000;
/** How far after an end mark the search for more records goes, if commands follow it. */
const LOOK_PAST_END = 4 << 20;

/** The runs of sound records in a snapshot. */
export interface Runs {
  /** The first is empty if the file begins with damage. */
  runs: Run[];
  /** The damage that the file ends with. */
  tail: Gap | null;
  /** The offset after the snapshot; null if its end is lost. */
  end: number | null;
  layouts: Set<Layout>;
  hasFunctions: boolean;
  /** The size of the largest record. */
  largest: number;
}

export interface RunOptions {
  hasHeader: boolean;
  /** The checksum holds, so a record that parses is as the server wrote it. */
  isVouchedFor: boolean;
  isEnd: EndTest;
}

/** A record that is read, but that a break soon after it may yet show to be false. */
interface PendingRecord {
  start: number;
  end: number;
  kind: RecordKind;
  layout: Layout | undefined;
  /** The database of a select, the count of a size hint, or the time of a snapshot's own `ctime`. */
  number: number;
  isExpired: boolean;
  doubt: SuspectReason | undefined;
}

class RunFinder {
  readonly found: Runs = {
    runs: [],
    tail: null,
    end: null,
    layouts: new Set(),
    hasFunctions: false,
    largest: 0,
  };
  private readonly decoder: SnapshotDecoder;
  private readonly bridge: Bridge;
  private readonly source: Source;
  private run: Run;
  private pending: PendingRecord[] = [];
  /** The starts of records whose names were handed on before a bridge, which may choose them again. */
  private named = new Set<number>();
  private savedAt = 0;
  /** The size of the largest of the recent keys that are kept. */
  private usualLargest = SMALL_RECORD;
  private isLastConfirmed = true;
  private lastStart = 0;

  constructor(
    private readonly probe: RecordProbe,
    private readonly names: DuplicateFinder,
    private readonly options: RunOptions,
  ) {
    this.source = probe.source;
    this.decoder = probe.newDecoder();
    this.bridge = new Bridge(probe);
    this.run = newRun(options.hasHeader ? HEADER_SIZE : 0, 0, null);
    this.found.runs.push(this.run);
  }

  find(): void {
    const { hasHeader } = this.options;
    if (hasHeader) this.probe.learnFrom(HEADER_SIZE, FIRST_SAMPLE);
    let at = hasHeader
      ? HEADER_SIZE
      : this.cross(0, { kind: 'malformed', reason: 'the header is lost', offset: 0 });
    while (at !== null) at = this.readFrom(at);
  }

  /** Reads up to the next break, and across it. Returns where to go on; null at the end. */
  private readFrom(start: number): number | null {
    const { decoder, options, probe } = this;
    const { reader } = decoder;
    for (reader.seek(start); ;) {
      const first = peek(decoder);
      let kind: RecordKind;
      try {
        kind = decoder.next();
      } catch (error) {
        if (!(error instanceof DecodeFault)) throw error;
        return this.cross(decoder.recordStart, {
          kind: error.kind,
          reason: error.message,
          offset: error.offset,
        });
      }
      const offset = decoder.recordStart;
      const extras = extrasOf(decoder, first);
      const isUsual =
        options.isVouchedFor || probe.habits.of(decoder, kind, extras, first, peek(decoder)) === 'usual';
      if (reader.problem !== undefined || !isUsual || (kind === 'end' && !this.isEnd(offset))) {
        const fault: RecordFault = { kind: 'malformed', reason: reader.problem ?? NOT_WRITTEN, offset };
        if (!options.isVouchedFor) return this.cross(offset, fault);
        this.commit(Infinity);
        this.openRun(reader.offset, fault);
        continue;
      }
      if (kind === 'key' && !options.isVouchedFor && probe.splices.isSpliced(decoder.key))
        return this.cross(offset, { kind: 'malformed', reason: SPLICED, offset });
      if (kind === 'key' && offset > start && this.isDoubtful())
        return this.cross(offset, { kind: 'malformed', reason: NOT_WRITTEN, offset });
      this.pending.push(this.describe(kind));
      if (this.pending.length === 2 * LOOK_BACK) this.commit(this.pending[LOOK_BACK].start);
      if (kind !== 'end') continue;
      this.commit(Infinity);
      this.found.end = reader.offset;
      return null;
    }
  }

  /**
   * Whether the key just read deserves the search that a break gets. Among small records, a garbage length often ends
   * where one of them begins, and then nothing breaks.
   */
  private isDoubtful(): boolean {
    const { key, reader, recordStart } = this.decoder;
    const size = reader.offset - recordStart;
    if (this.options.isVouchedFor) return false;
    // The zeros of a score read as a key with no name.
    if (key.name.length === 0) return true;
    const isLarge = size > 2 * this.usualLargest;
    if (isLarge || (size > SMALL_RECORD && this.probe.shapes.isOdd(key.name)))
      return key.layout === LAYOUTS.string || this.probe.shapes.weigh(key.name) < FAMILIAR;
    return this.probe.mayBeField(key.name, key.layout);
  }

  /** A stale block can hold the end of an earlier snapshot, with that file's commands after it. */
  private isEnd(mark: number): boolean {
    const { source, options } = this;
    const end = mark + TRAILER_SIZE;
    if (options.isVouchedFor) return true;
    if (!options.isEnd(end)) return false;
    if (end === source.size || this.found.runs.length === 1) return true;
    const ahead = readRange(source, end, end + LOOK_PAST_END);
    const headers = ['REDIS0', 'VALKEY0'].map((magic) => ahead.indexOf(magic)).filter((index) => index >= 0);
    const { anchor } = this.bridge.cross(end, end, end + Math.min(ahead.length, ...headers));
    return anchor === null || this.probe.read(anchor, true)?.kind === 'end';
  }

  private describe(kind: RecordKind): PendingRecord {
    const { decoder } = this;
    const { key, recordStart: start, label } = decoder;
    const end = decoder.reader.offset;
    const isNew = this.named.size === 0 || !this.named.delete(start);
    if (kind !== 'key') {
      const time = kind === 'aux' && label === 'ctime' ? 1000 * Number(decoder.auxValue) : 0;
      const number = kind === 'select' ? key.db : kind === 'size-hint' ? decoder.hintedKeys : time;
      if (kind === 'function' && isNew) this.names.add(Span.of(label), LIBRARIES, 0);
      if (time > 0 && this.found.runs.length === 1) this.savedAt = time;
      return { start, end, kind, layout: undefined, number, isExpired: false, doubt: undefined };
    }
    if (isNew) this.names.add(key.name, key.db, 0);
    const isExpired = key.expiresAt !== null && key.expiresAt < this.savedAt;
    return { start, end, kind, layout: key.layout, number: 0, isExpired, doubt: this.doubtOf(start, end) };
  }

  private doubtOf(start: number, end: number): SuspectReason | undefined {
    const { key, reader } = this.decoder;
    if (this.options.isVouchedFor) return undefined;
    if (this.probe.shapes.isOdd(key.name)) return 'unusual';
    if (end - start <= SECTOR) return undefined;
    // Servers compress long runs of zeros, so a whole sector of them was probably lost by the disk.
    const isZeroed =
      start >= reader.base
        ? hasZeroedSector(reader.buffer.subarray(start - reader.base, end - reader.base), start)
        : holdsZeroedSector(this.source, start, end);
    return isZeroed ? 'zeroed-sector' : undefined;
  }

  /** Adds the pending records that begin before `offset` to the run. */
  private commit(offset: number): void {
    const { run, found, pending } = this;
    let count = 0;
    for (; count < pending.length && pending[count].start < offset; count++) {
      const { start, end, kind, layout, number, isExpired, doubt } = pending[count];
      const segment = run.segments[run.segments.length - 1];
      run.end = end;
      this.lastStart = start;
      if (kind === 'select') run.segments.push({ start: end, end, db: number, keys: 0, isSelected: true });
      else if (kind === 'size-hint') {
        // The output has no hints, as they would be wrong.
        if (segment.isSelected && segment.start === start)
          Object.assign(segment, { start: end, end, hint: number });
        else run.segments.push({ start: end, end, db: segment.db, keys: 0, isSelected: false });
      } else if (kind !== 'end') segment.end = end;
      if (kind === 'function') found.hasFunctions = true;
      if (kind === 'aux' && number > 0) run.savedAt = number;
      if (!layout) continue;
      segment.keys++;
      run.keys++;
      if (isExpired) run.expired++;
      if (doubt) run.suspects.push({ start, end, reason: doubt });
      found.largest = Math.max(found.largest, end - start);
      this.usualLargest = Math.max(end - start, this.usualLargest * FORGETTING);
      found.layouts.add(layout);
    }
    this.pending = pending.slice(count);
  }

  private gapUntil(end: number, fault: RecordFault): Gap {
    const start = this.run.end;
    const holdsFault = fault.offset >= start && (fault.offset < end || end === this.source.size);
    const isSound = holdsFault || this.probe.read(start, true) !== null;
    const own: RecordFault = isSound
      ? { kind: 'malformed', reason: NOT_WRITTEN, offset: start }
      : this.probe.fault;
    return {
      start,
      end,
      fault: holdsFault ? fault : own,
      doubtedFrom: this.isLastConfirmed ? start : this.lastStart,
    };
  }

  private openRun(start: number, fault: RecordFault): void {
    const { db } = this.run.segments[this.run.segments.length - 1];
    this.run = newRun(start, db, this.gapUntil(start, fault));
    this.found.runs.push(this.run);
    this.decoder.key.db = db;
  }

  /** Where the search begins: before the last few keys that are like the others. */
  private doubtedFrom(breakOffset: number): number {
    const { pending, probe } = this;
    if (this.options.isVouchedFor || pending.length === 0) return breakOffset;
    probe.learnFrom(pending[0].start, pending.length + 1);
    let index = pending.length;
    for (let good = 0; good < 3 && index > Math.max(0, pending.length - LOOK_BACK);) {
      const record = probe.read(pending[--index].start, true);
      // Dragonfly's keys cannot be read without this record.
      if (record?.kind === 'aux' && probe.decoder.label === 'df-ver') return record.end;
      if (record && record.weight >= FAMILIAR) good++;
    }
    return pending[index].start;
  }

  private cross(breakOffset: number, fault: RecordFault): number | null {
    const { source } = this;
    const from = this.doubtedFrom(breakOffset);
    this.commit(from);
    const crossing = this.bridge.cross(from, breakOffset, source.size);
    const goesOn = crossing.anchor !== null || (crossing.records.at(-1)?.end ?? 0) > breakOffset;
    const isAtMark = this.isEndMarkAt(breakOffset);
    // A file that merely ends early, or has other bytes after its end, has done nothing to its keys.
    if (
      !goesOn &&
      (isAtMark || (fault.kind === 'truncated' && !this.isEndMarkAt(source.size - TRAILER_SIZE)))
    ) {
      this.commit(Infinity);
      this.isLastConfirmed = true;
    } else this.take(crossing, fault);
    if (crossing.anchor !== null) return crossing.anchor;
    if (this.isEndMarkAt(this.run.end)) this.found.end = this.run.end + TRAILER_SIZE;
    else this.found.tail = this.gapUntil(source.size, fault);
    return null;
  }

  private isEndMarkAt(offset: number): boolean {
    const trailer = readRange(this.source, offset, offset + TRAILER_SIZE);
    // Erased flash memory reads as end marks throughout.
    const isErased = trailer.every((byte) => byte === Opcode.end);
    return offset >= HEADER_SIZE && trailer.length === TRAILER_SIZE && trailer[0] === Opcode.end && !isErased;
  }

  private take({ records, anchor }: Crossing, fault: RecordFault): void {
    const { decoder } = this;
    this.named = new Set(this.pending.map(({ start }) => start));
    this.pending = [];
    decoder.key.db = this.run.segments[this.run.segments.length - 1].db;
    this.isLastConfirmed = true;
    let isAfterGap = false;
    const goTo = (start: number): void => {
      if (start === this.run.end) return;
      this.openRun(start, fault);
      isAfterGap = true;
    };
    records.forEach((record, index) => {
      const { start, end, layout, weight, isUnusual } = record;
      goTo(start);
      decoder.reader.seek(start);
      this.pending.push(this.describe(decoder.next()));
      decoder.reader.features.clear();
      this.commit(Infinity);
      this.isLastConfirmed = (records[index + 1]?.start ?? anchor) === end || this.bridge.isConfirmed(record);
      const isAtEdge = isAfterGap || !this.isLastConfirmed;
      if (layout && (isAtEdge || isUnusual))
        this.suspect({ start, end, reason: isAtEdge ? 'next-to-damage' : 'unusual' });
      // Only a key that chance would not make shows that the next one is in step.
      if (weight >= (layout ? FAMILIAR : CREDIBLE)) isAfterGap = false;
    });
    if (anchor !== null) goTo(anchor);
    if (anchor !== null && isAfterGap)
      this.suspect({ start: anchor, end: anchor + 1, reason: 'next-to-damage' });
    this.named.clear();
  }

  private suspect(range: SuspectRange): void {
    if (!this.options.isVouchedFor) this.run.suspects.push(range);
  }
}

/** Reads a damaged snapshot to its end. Each key's name goes to `names`, under the database that was selected last. */
export function findRuns(probe: RecordProbe, names: DuplicateFinder, options: RunOptions): Runs {
  const finder = new RunFinder(probe, names, options);
  finder.find();
  return finder.found;
}
