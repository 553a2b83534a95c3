import { beginsLog, findLogStart } from '../aof/salvage/resume.js';
import { chunksOf, sliceOf, type Source } from '../io/source.js';
import { FIRST_VALKEY_VERSION, HEADER_SIZE } from '../rdb/format.js';
import { isWhole, scanSnapshot, snapshotVersion, type SnapshotScan } from '../rdb/check/scan.js';
import { findByteRepair, type ByteRepair } from '../rdb/salvage/single-byte.js';
import {
  salvageSnapshot,
  type DamagedSnapshotRange,
  type Salvage,
  type SalvagedSnapshot,
  type SnapshotDamage,
} from '../rdb/salvage/salvage.js';
import {
  lastPossibleEnd,
  mayEndAt,
  possibleEnds,
  TRAILER_SIZE,
  unsupportedPart,
} from '../rdb/check/trailer.js';
import { TARGETS } from '../model/target.js';

const MOST_ENDS_TRIED = 3;
/** More than a log's values would hold by chance. */
const MANY_KEYS = 16;
const NEWEST_REDIS = Math.max(...TARGETS.map(({ rdbVersion }) => rdbVersion % FIRST_VALKEY_VERSION));

/** What the snapshot at the start of a file is worth. What follows it begins at `end`. */
export type SnapshotDiagnosis =
  | { state: 'whole'; scan: SnapshotScan; end: number }
  | { state: 'unsupported'; scan: SnapshotScan; end: number; reason: string; offset: number }
  /** `scan` is of the snapshot as it will be once the byte is put back. */
  | { state: 'one-byte'; scan: SnapshotScan; end: number; repair: ByteRepair }
  /** `scan` is null if the header is lost; `version` is then the oldest that holds what was found. */
  | {
      state: 'damaged';
      scan: SnapshotScan | null;
      end: number;
      version: number;
      damage: SnapshotDamage;
      salvage: Salvage;
    };

export type DamagedSnapshot = Extract<SnapshotDiagnosis, { state: 'damaged' }>;

/** In a damaged snapshot, the keys that can be salvaged. */
export const keyCount = (snapshot: SnapshotDiagnosis | null): number =>
  snapshot?.state === 'damaged' ? snapshot.salvage.keys : (snapshot?.scan.tally.keys ?? 0);

/** Unix milliseconds; null if the snapshot does not say. */
export function savedAtOf(snapshot: SnapshotDiagnosis | null): number | null {
  const savedAt = 1000 * Number(snapshot?.scan?.aux.get('ctime'));
  return savedAt > 0 ? savedAt : null;
}

/** Where a snapshot that does not decode may end. Its own end mark may be the byte that was hit. */
function likelyEnds(source: Source, scan: SnapshotScan | null, mayHaveLog: boolean): number[] {
  if (scan?.end && mayEndAt(source, scan.end)) return [scan.end];
  const trouble = scan?.fault?.offset ?? (scan?.end ? scan.end - TRAILER_SIZE : 0);
  const ends = [scan?.end ?? 0, lastPossibleEnd(source)];
  if (!mayHaveLog) return ends;
  ends.push(findLogStart(source, Math.max(0, trouble - TRAILER_SIZE)));
  for (const end of possibleEnds(source, Math.max(HEADER_SIZE, trouble))) {
    if (ends.push(end) >= 3 + MOST_ENDS_TRIED) break;
  }
  return ends;
}

interface Reading extends SalvagedSnapshot {
  version: number;
}

function read(source: Source, scan: SnapshotScan | null, mayHaveLog: boolean): Reading {
  const lastEnd = lastPossibleEnd(source);
  const isEnd = (offset: number): boolean =>
    offset === lastEnd || (mayHaveLog && mayEndAt(source, offset) && beginsLog(source, offset));
  const options = { hasHeader: scan !== null, isVouchedFor: scan?.checksum === 'valid', isEnd };
  const attempt = (version: number): Reading => ({
    version,
    ...salvageSnapshot(source, version, options),
  });
  if (scan) return attempt(scan.version);
  // Redis and Valkey give some ids different meanings, and only the header says which applies.
  const redis = attempt(NEWEST_REDIS);
  if (redis.damage.ranges.length === 1) return redis;
  const valkey = attempt(FIRST_VALKEY_VERSION);
  return valkey.salvage.lostBytes < redis.salvage.lostBytes ? valkey : redis;
}

function holdsHeader(source: Source, start: number, end: number): boolean {
  for (const chunk of chunksOf(source, start, end))
    if (chunk.includes('REDIS0') || chunk.includes('VALKEY0')) return true;
  return false;
}

/**
 * With its end mark lost, the search for records runs on into the commands after a snapshot. Commands that more of
 * its keys follow are only a stale block.
 */
function logStartAmong(source: Source, { damage, salvage }: Reading): number {
  let [keysAfter, next] = [salvage.keys, 0];
  for (const { start, end, isTail } of damage.ranges) {
    while (salvage.segments[next]?.start < end) keysAfter -= salvage.segments[next++].keys;
    if (keysAfter >= MANY_KEYS && !holdsHeader(source, start, end)) continue;
    const found = findLogStart(sliceOf(source, 0, end), start);
    if (found < end && (isTail || beginsLog(source, found))) return found;
  }
  return source.size;
}

function diagnoseDamage(source: Source, scan: SnapshotScan | null, mayHaveLog: boolean): DamagedSnapshot {
  let reading = read(source, scan, mayHaveLog);
  let end = reading.damage.end ?? source.size;
  if (mayHaveLog && (reading.damage.end === null || !mayEndAt(source, end))) {
    const logStart = logStartAmong(source, reading);
    if (logStart < end) reading = read(sliceOf(source, 0, (end = logStart)), scan, false);
  }
  const version = scan ? reading.version : (reading.damage.oldestVersion ?? reading.version);
  return { state: 'damaged', scan, end, ...reading, version };
}

/** For a snapshot whose records may parse, but cannot be right. */
export function withNoKeys(diagnosis: DamagedSnapshot): DamagedSnapshot {
  const range: DamagedSnapshotRange = {
    start: 0,
    end: diagnosis.end,
    faultOffset: 0,
    fault: { kind: 'malformed', reason: 'it was saved as text' },
    db: 0,
    key: null,
    isTail: true,
    foreign: null,
  };
  const nothing = {
    segments: [],
    keys: 0,
    duplicates: [],
    keysLostToMerges: 0,
    allDuplicates: () => [],
    suspects: () => [],
    partialKeys: [],
    unsureDatabases: [],
    missingKeys: null,
    lostBytes: diagnosis.end,
  };
  return {
    ...diagnosis,
    damage: { ...diagnosis.damage, ranges: [range] },
    salvage: { ...diagnosis.salvage, ...nothing },
  };
}

/** With no checksum to say otherwise, a stray end mark before zeros would pass for the end of the snapshot. */
function endsEarly(source: Source, scan: SnapshotScan & { end: number }, mayHaveLog: boolean): boolean {
  return (
    scan.checksum === 'absent' &&
    !mayEndAt(source, scan.end) &&
    read(source, scan, mayHaveLog).damage.ranges.length > 0
  );
}

/** `mayHaveLog`: the file belongs to an AOF, so commands may follow the snapshot. */
export function diagnoseSnapshotBytes(source: Source, mayHaveLog: boolean): SnapshotDiagnosis {
  const version = snapshotVersion(source);
  const scan = version === null ? null : scanSnapshot(source, version);
  if (scan && isWhole(scan) && !endsEarly(source, scan, mayHaveLog)) {
    return { state: 'whole', scan, end: scan.end };
  }
  const unsupported = scan && unsupportedPart(source, scan);
  if (scan && unsupported) return { state: 'unsupported', scan, ...unsupported };
  const repair =
    scan?.checksum === 'valid' ? null : findByteRepair(source, likelyEnds(source, scan, mayHaveLog));
  if (repair) return { state: 'one-byte', scan: repair.scan, end: repair.scan.end, repair };
  return diagnoseDamage(source, scan, mayHaveLog);
}
