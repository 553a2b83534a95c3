import { CannotGoBack, readRange, type Source, type Stream } from '../../io/source.js';
import type { DatasetSink } from '../../model/dataset.js';
import { SnapshotDecoder, type RecordKind } from '../decode/decoder.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from '../decode/duplicates.js';
import { DecodeFault } from '../decode/fault.js';
import { CHECKSUM_SIZE, HEADER_SIZE, Opcode, parseHeader } from '../format.js';
import { BLOCK_SIZE, ScanHelper } from './scan-helper.js';
import type { BadRecord, SnapshotScan } from './scan-result.js';
import { briefFindings, likelyDuplicate, RunningChecksum } from './stream-scan.js';
import { KeyTally, reportedName } from './tally.js';

export type { SnapshotScan } from './scan-result.js';

/** Lists of things wrong stop growing here; their counts go on. */
export const MOST_LISTED = 1000;
const MOST_AUX_FIELDS = 64;

export interface ScanOptions {
  sink?: DatasetSink;
  /** For a second pass over a file already known to be whole: no checksum, no search for duplicates. */
  trusted?: boolean;
  /** For a caller that compares every key itself. */
  allowDuplicates?: boolean;
  windowSize?: number;
}

export const snapshotVersion = (source: Source): number | null =>
  parseHeader(readRange(source, 0, HEADER_SIZE));

function currentRecord({ key, named, reader, recordStart }: SnapshotDecoder, reason: string): BadRecord {
  const name = named ? reportedName(key.name) : null;
  return { offset: recordStart, length: reader.offset - recordStart, reason, db: key.db, key: name };
}

function noteRecord(scan: SnapshotScan, decoder: SnapshotDecoder, kind: RecordKind): void {
  const { label, reader } = decoder;
  if (kind === 'aux' && scan.aux.size < MOST_AUX_FIELDS) scan.aux.set(label, decoder.auxValue);
  else if (kind === 'select') scan.tally.database(decoder.key.db);
  else if (kind === 'size-hint') scan.tally.database(decoder.key.db).hintedKeys = decoder.hintedKeys;
  else if (kind === 'function' && reader.problem === undefined) {
    if (scan.libraries.has(label)) reader.noteProblem(`two function libraries are named ${label}`);
    else scan.libraries.add(label);
  }
}

/** Reads up to the first boundary from `stop` on, or to the end of the snapshot. */
function readRecords(
  scan: SnapshotScan,
  decoder: SnapshotDecoder,
  names: DuplicateFinder | undefined,
  stop: number,
): void {
  const { key, reader } = decoder;
  const { tally } = scan;
  while (reader.offset < stop && scan.end === null) {
    const kind = decoder.next();
    if (kind === 'key') {
      tally.add(key, decoder.recordStart);
      names?.add(key.name, key.db, 0);
      if (decoder.mayHaveShortStrings)
        tally.addStrings(decoder.skipShortStrings(stop, tally.unremarkableSize, names), key.db);
    } else if (kind === 'end') scan.end = reader.offset;
    else noteRecord(scan, decoder, kind);
    if (reader.problem !== undefined && scan.badRecordCount++ < MOST_LISTED) {
      scan.badRecords.push(currentRecord(decoder, reader.problem));
    }
  }
}

/** Reads all records, but for the runs that the helper has found sound. */
function readWithValidator(
  scan: SnapshotScan,
  decoder: SnapshotDecoder,
  names: DuplicateFinder | undefined,
  helper: ScanHelper,
): void {
  const { key, reader } = decoder;
  while (scan.end === null) {
    const block = Math.floor(reader.offset / BLOCK_SIZE);
    const run = helper.validated(block);
    if (run) readRecords(scan, decoder, names, run.start);
    if (scan.end === null && run?.start === reader.offset && run.dialect === decoder.dialect) {
      scan.tally.absorb(run.tally, key.db);
      names?.absorb(run.names, key.db);
      for (const [name, keys] of run.modules) decoder.needModule(name, keys);
      for (const feature of run.features) scan.features.add(feature);
      reader.seek(run.end);
    }
    readRecords(scan, decoder, names, (block + 1) * BLOCK_SIZE);
  }
}

function listDuplicates(scan: SnapshotScan, source: Source, names: DuplicateFinder): void {
  const decoder = new SnapshotDecoder(source, scan.version);
  const { key, reader } = decoder;
  const stop = scan.end ?? scan.fault?.offset ?? 0;
  while (reader.offset < stop) {
    if (decoder.next() !== 'key' || !decoder.named) continue;
    const offset = decoder.recordStart;
    const firstOffset = names.add(key.name, key.db, offset);
    if (firstOffset !== NOT_A_DUPLICATE && scan.duplicateCount++ < MOST_LISTED) {
      scan.duplicates.push({
        offset,
        length: reader.offset - offset,
        db: key.db,
        key: reportedName(key.name),
        firstOffset,
      });
    }
  }
}

function compareSuspects(scan: SnapshotScan, source: Source, names: DuplicateFinder): void {
  try {
    listDuplicates(scan, source, names);
  } catch (error) {
    if (!(error instanceof CannotGoBack) || error.code !== 'io-error') throw error;
    throw new CannotGoBack(source.name, error.noRoom, likelyDuplicate(source.name, scan));
  }
}

/** With nothing that has summed the bytes, the stored checksum is trusted. */
function checksumState(
  { vcs }: Source,
  end: number,
  stored: bigint | null,
  sum: Pick<ScanHelper, 'checksumUpTo'> | undefined,
): SnapshotScan['checksum'] {
  if (stored && (!sum || sum.checksumUpTo(end - CHECKSUM_SIZE) === stored)) return 'valid';
  // Inside Valkey's wrapper a server goes by the frame's checksum alone.
  if (vcs) return vcs.hasChecksum ? 'valid' : 'absent';
  return stored ? 'wrong' : 'absent';
}

function scanOnce(source: Source, version: number, options: ScanOptions): SnapshotScan {
  const { stream } = source;
  const running = stream && !options.trusted ? new RunningChecksum(source, stream) : undefined;
  const helper =
    stream || options.trusted ? undefined : new ScanHelper(source, options.sink ? null : version);
  const names = options.trusted || options.allowDuplicates ? undefined : new DuplicateFinder();
  const decoder = new SnapshotDecoder(running?.source ?? source, version, options.sink, options.windowSize);
  decoder.reader.isTrusted = options.trusted ?? false;
  const scan: SnapshotScan = {
    version,
    header: readRange(source, 0, HEADER_SIZE).toString('latin1'),
    aux: new Map(),
    tally: new KeyTally(),
    libraries: new Set(),
    get functions() {
      return [...this.libraries];
    },
    modules: decoder.modules,
    features: decoder.reader.features,
    badRecords: [],
    badRecordCount: 0,
    duplicates: [],
    duplicateCount: 0,
    fault: null,
    end: null,
    checksum: 'unreached',
  };
  if (source.vcs) scan.features.add('vcs-wrapper');
  try {
    try {
      if (helper?.isValidating) readWithValidator(scan, decoder, names, helper);
      else readRecords(scan, decoder, names, Infinity);
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
      scan.fault = { ...currentRecord(decoder, error.message), kind: error.kind, at: error.offset };
    }
    if (scan.end !== null)
      scan.checksum = checksumState(source, scan.end, decoder.storedChecksum, running ?? helper);
    if (stream && running && !isWhole(scan)) {
      // Working out the findings may read on, so the stream has to know first.
      stream.noteDamage([], true);
      stream.noteDamage(briefFindings(source.name, scan, running), true);
    }
    if (names?.needsSecondPass()) compareSuspects(scan, source, names);
    return scan;
  } finally {
    helper?.stop();
    names?.reset();
  }
}

const remembered = new WeakMap<Stream, SnapshotScan>();

/** The plain scan of a stream, if there has been one. */
export const rememberedScan = ({ stream }: Source): SnapshotScan | undefined =>
  stream && remembered.get(stream);

/**
 * Reads the snapshot at the start of `source`, with every check, until it ends or cannot be followed. With no
 * options, a stream is read only the first time.
 */
export function scanSnapshot(source: Source, version: number, options: ScanOptions = {}): SnapshotScan {
  const isPlain = Object.values(options).every((value) => value === undefined);
  const scan = (isPlain && rememberedScan(source)) || scanOnce(source, version, options);
  if (isPlain && source.stream) remembered.set(source.stream, scan);
  return scan;
}

export const isWhole = (scan: SnapshotScan): scan is SnapshotScan & { end: number } =>
  scan.end !== null && scan.checksum !== 'wrong' && scan.badRecordCount + scan.duplicateCount === 0;

/** The aux fields in front of the first key, as far as they are readable. */
export function leadingAux(source: Source, version: number): Map<string, string> {
  const decoder = new SnapshotDecoder(source, version, undefined, 4096);
  const { reader } = decoder;
  const aux = new Map<string, string>();
  try {
    while (aux.size < MOST_AUX_FIELDS && reader.fill(1) && reader.buffer[reader.position] === Opcode.aux) {
      decoder.next();
      aux.set(decoder.label, decoder.auxValue);
    }
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
  }
  return aux;
}
