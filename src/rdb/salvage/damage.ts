import { readRange, sliceOf, type Source } from '../../io/source.js';
import type { DamagedRange } from '../../model/damaged-range.js';
import { SnapshotDecoder, type RecordKind } from '../decode/decoder.js';
import { DuplicateFinder } from '../decode/duplicates.js';
import { DecodeFault, type FaultKind } from '../decode/fault.js';
import { CHECKSUM_SIZE, HEADER_SIZE, LAYOUTS, Opcode, type Layout } from '../format.js';
import { KeyShapes } from './key-shapes.js';
import { isBelievable, ResumptionFinder, type EndTest } from './resume.js';
import { MOST_LISTED } from '../check/scan.js';

/** How many records back from a fault the damage may have begun, unnoticed. */
const LOOK_BACK = 32;
const MOST_DATABASES_SAMPLED = 64;
const NAME_WINDOW = 8192;
const SECTOR = 512;
const ZEROED_SECTOR = Buffer.alloc(SECTOR);
const LARGEST_SEARCHED_VALUE = 16 << 20;

export interface KeyPlace {
  db: number;
  key: Buffer;
  offset: number;
}

/** Why a range cannot be read. Decisions go by `kind`; `reason` is only shown. */
export interface RangeFault {
  kind: FaultKind;
  reason: string;
}

const malformed = (reason: string): RangeFault => ({ kind: 'malformed', reason });

export interface DamagedSnapshotRange extends DamagedRange {
  fault: RangeFault;
  db: number;
  /** The key that it is known to have hit. */
  key: Buffer | null;
  /** Nothing sound follows it. */
  isTail: boolean;
}

/** Sound records in a row, all in one database. Selects and size hints lie between segments. */
export interface Segment {
  start: number;
  end: number;
  db: number;
  keys: number;
  /** The bytes of damage just before it, which may have held a select. */
  lostBefore: number;
}

export interface SnapshotDamage {
  segments: Segment[];
  /** The first `MOST_LISTED`. */
  ranges: DamagedSnapshotRange[];
  rangeCount: number;
  lostBytes: number;
  /** The keys that each database announced, as far as the size hints survive. */
  hints: Map<number, number>;
  /** Keys that are kept although they touch a damaged range, have an odd name, or hold what looks like a zeroed sector. */
  suspects: KeyPlace[];
  layouts: Set<Layout>;
  hasFunctions: boolean;
  /** False if no name was seen twice in what was taken for one database. */
  mayHaveDuplicates: boolean;
  /** The offset after the snapshot; null if its end is lost. */
  end: number | null;
}

export interface SnapshotDamageOptions {
  hasHeader: boolean;
  /** The checksum holds, so a record that parses is as the server wrote it. */
  isVouchedFor: boolean;
  isEnd: EndTest;
}

class DamageFinder {
  readonly found: SnapshotDamage = {
    segments: [],
    ranges: [],
    rangeCount: 0,
    lostBytes: 0,
    hints: new Map(),
    suspects: [],
    layouts: new Set(),
    hasFunctions: false,
    mayHaveDuplicates: true,
    end: null,
  };
  private readonly decoder: SnapshotDecoder;
  private readonly names = new DuplicateFinder();
  private readonly shapes = new KeyShapes();
  private readonly finder: ResumptionFinder;
  private segment: Segment = { start: 0, end: 0, db: 0, keys: 0, lostBefore: 0 };
  /** A select that no size hint has borne out yet: where it stands, and the database before it. */
  private unconfirmed: { offset: number; db: number; lostBefore: number } | null = null;
  /** The starts of the latest records of the current segment, and which of them are keys, as rings. */
  private readonly recentStarts = new Float64Array(LOOK_BACK);
  private readonly recentIsKey = new Uint8Array(LOOK_BACK);
  private records = 0;

  constructor(
    private readonly source: Source,
    private readonly version: number,
    private readonly isVouchedFor: boolean,
    private readonly isEnd: EndTest,
  ) {
    this.decoder = new SnapshotDecoder(source, version);
    this.finder = new ResumptionFinder(source, version, this.shapes, isEnd);
  }

  run(hasHeader: boolean): void {
    this.finder.learnFrom(Math.min(HEADER_SIZE, this.source.size));
    if (hasHeader) this.openSegment(HEADER_SIZE, 0, 0);
    let goesOn = hasHeader || this.resumeAt(this.finder.after(0, 0), 0, malformed('the header is lost'));
    try {
      while (goesOn) goesOn = this.readRun();
      this.found.mayHaveDuplicates = this.names.needsSecondPass();
    } finally {
      this.names.reset();
    }
    this.closeSegment();
  }

  /** Reads records up to the next damage, and moves past it. False at the end. */
  private readRun(): boolean {
    const { decoder, found, isVouchedFor } = this;
    const { key, reader } = decoder;
    reader.seek(this.segment.start);
    key.db = this.segment.db;
    for (let layout = LAYOUTS.string; ;) {
      let kind: RecordKind;
      try {
        kind = decoder.next();
      } catch (error) {
        if (!(error instanceof DecodeFault)) throw error;
        return this.onDamage(error.offset, { kind: error.kind, reason: error.message });
      }
      const offset = decoder.recordStart;
      if (reader.problem !== undefined) {
        if (!isVouchedFor) return this.onDamage(offset, malformed(reader.problem));
        this.addRange(offset, reader.offset, offset, malformed(reader.problem), false);
        this.openSegment(reader.offset, key.db, 0);
        continue;
      }
      const { segment } = this;
      if (kind === 'key') {
        if (segment.keys++ === 0 && segment.lostBefore > 0) this.suspect(offset);
        else if (reader.offset - offset > SECTOR && this.holdsZeroedSector(offset)) this.suspect(offset);
        else if (this.shapes.isOdd(key.name)) this.suspect(offset);
        this.names.add(key.name, segment.db, 0);
        if (key.layout !== layout) found.layouts.add((layout = key.layout));
      } else if (!isVouchedFor && !isBelievable(decoder, kind, this.isEnd) && !this.isPaddedEnd(kind)) {
        return this.onDamage(offset, malformed('a record that no server writes'));
      } else if (kind === 'end') {
        found.end = reader.offset;
        return false;
      } else if (kind === 'select' || kind === 'size-hint') {
        this.noteDatabase(kind);
        continue;
      } else if (kind === 'function') found.hasFunctions = true;
      segment.end = reader.offset;
      this.recentStarts[this.records % LOOK_BACK] = offset;
      this.recentIsKey[this.records++ % LOOK_BACK] = Number(kind === 'key');
      // Dragonfly's keys cannot be read without this record, so no damage behind it may take it along.
      if (kind === 'aux' && decoder.label === 'df-ver') [this.records, this.unconfirmed] = [0, null];
    }
  }

  private noteDatabase(kind: 'select' | 'size-hint'): void {
    const { key, reader, recordStart, hintedKeys } = this.decoder;
    const { db, lostBefore, start } = this.segment;
    if (kind === 'select') this.unconfirmed = { offset: recordStart, db, lostBefore };
    else if (this.unconfirmed && recordStart === start) {
      if (this.found.hints.size > 0 && this.found.hints.size < MOST_DATABASES_SAMPLED)
        this.finder.learnFrom(reader.offset);
      this.found.hints.set(key.db, hintedKeys);
      this.unconfirmed = null;
    }
    this.openSegment(reader.offset, key.db, kind === 'select' ? 0 : lostBefore);
  }

  /** An end mark with other bytes behind it is the real end if no records follow. */
  private isPaddedEnd(kind: RecordKind): boolean {
    const afterMark = this.decoder.reader.offset - CHECKSUM_SIZE;
    return kind === 'end' && this.finder.after(afterMark, afterMark) === null;
  }

  /** Servers compress long runs of zeros, so a whole sector of them was probably lost by the disk. */
  private holdsZeroedSector(offset: number): boolean {
    const { buffer, base, offset: end } = this.decoder.reader;
    if (this.isVouchedFor || end - offset > LARGEST_SEARCHED_VALUE) return false;
    const bytes =
      offset >= base ? buffer.subarray(offset - base, end - base) : readRange(this.source, offset, end);
    for (let at = -offset & (SECTOR - 1); at + SECTOR <= bytes.length; at += SECTOR) {
      if (bytes[at] === 0 && ZEROED_SECTOR.compare(bytes, at, at + SECTOR) === 0) return true;
    }
    return false;
  }

  private closeSegment(): void {
    if (this.segment.end > this.segment.start) this.found.segments.push(this.segment);
  }

  private openSegment(start: number, db: number, lostBefore: number): void {
    this.closeSegment();
    this.segment = { start, end: start, db, keys: 0, lostBefore };
    this.records = 0;
  }

  /** Garbage and zeros parse for a while, so the damage may begin a few records before it shows. */
  private onDamage(faultOffset: number, fault: RangeFault): boolean {
    const { finder, segment, unconfirmed } = this;
    const damage = this.decoder.recordStart;
    if (this.isVouchedFor) return this.resumeAt(finder.after(damage + 1, damage), faultOffset, fault);
    const recent = Array.from({ length: Math.min(this.records, LOOK_BACK) }, (_, back) => {
      const slot = (this.records - 1 - back) % LOOK_BACK;
      return { start: this.recentStarts[slot], isKey: this.recentIsKey[slot] === 1 };
    });
    const dropLatest = (): void => {
      const [{ start, isKey }] = recent.splice(0, 1);
      segment.end = start;
      if (isKey) segment.keys--;
    };
    const evidence = recent.map(({ start }) => finder.evidenceBeforeDamage(start));
    const unproved = evidence.includes('strong')
      ? evidence.slice(0, evidence.indexOf('strong'))
      : evidence.slice(0, 2);
    for (let left = unproved.lastIndexOf('none'); left >= 0; left--) dropLatest();
    // A select with nothing behind it is likelier garbage than real.
    if (unconfirmed && segment.keys === 0) {
      Object.assign(segment, { start: unconfirmed.offset, end: unconfirmed.offset, db: unconfirmed.db });
      recent.length = 0;
    }
    // A file that merely ends early has done nothing to the keys before the one it cuts.
    const isCut = fault.kind === 'truncated' && !this.hasEndMark();
    // A record whose length was hit may have swallowed real ones.
    const resumed = finder.after(
      (recent.at(-1)?.start ?? segment.end) + 1,
      damage,
      isCut ? Infinity : damage,
    );
    while (resumed !== null && resumed < segment.end) dropLatest();
    if (recent[0]?.isKey && !(isCut && resumed === null)) this.suspect(recent[0].start);
    return this.resumeAt(resumed, faultOffset, fault);
  }

  private hasEndMark(): boolean {
    const { size } = this.source;
    return readRange(this.source, size - CHECKSUM_SIZE - 1, size)[0] === Opcode.end;
  }

  private resumeAt(resumed: number | null, faultOffset: number, fault: RangeFault): boolean {
    const { end, db, keys, lostBefore } = this.segment;
    this.addRange(end, resumed ?? this.source.size, faultOffset, fault, resumed === null);
    this.unconfirmed = null;
    if (resumed !== null) this.openSegment(resumed, db, resumed - end + (keys === 0 ? lostBefore : 0));
    return resumed !== null;
  }

  /** The name in the record at `offset`, if it has a readable one. */
  private keyAt(offset: number): Buffer | null {
    const head = sliceOf(this.source, 0, Math.min(this.source.size, offset + NAME_WINDOW));
    const peek = new SnapshotDecoder(head, this.version, undefined, NAME_WINDOW);
    peek.reader.seek(offset);
    try {
      peek.next();
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
    }
    return peek.named && peek.key.name.length > 0 ? peek.key.name.copy() : null;
  }

  private suspect(offset: number): void {
    const { suspects } = this.found;
    if (this.isVouchedFor || suspects.length >= 2 * MOST_LISTED) return;
    const key = this.keyAt(offset);
    // The list stays in the order of the file.
    const later = suspects.findLastIndex((each) => each.offset <= offset) + 1;
    if (key && suspects[later - 1]?.offset !== offset)
      suspects.splice(later, 0, { db: this.segment.db, key, offset });
  }

  private addRange(
    start: number,
    end: number,
    faultOffset: number,
    fault: RangeFault,
    isTail: boolean,
  ): void {
    const { found } = this;
    found.lostBytes += end - start;
    while (found.suspects.length > 0 && found.suspects[found.suspects.length - 1].offset >= start)
      found.suspects.pop();
    if (found.rangeCount++ >= MOST_LISTED) return;
    const key = start < HEADER_SIZE ? null : this.keyAt(start);
    found.ranges.push({ start, end, faultOffset, fault, db: this.segment.db, key, isTail });
  }
}

/** Reads a damaged snapshot to its end, and tells its sound records from its damaged ranges. */
export function findSnapshotDamage(
  source: Source,
  version: number,
  options: SnapshotDamageOptions,
): SnapshotDamage {
  const finder = new DamageFinder(source, version, options.isVouchedFor, options.isEnd);
  finder.run(options.hasHeader);
  return finder.found;
}
