import { findLogStart } from '../../aof/resume.js';
import { sliceOf, type Source } from '../../io/source.js';
import { FIRST_VALKEY_VERSION, HEADER_SIZE } from '../../rdb/format.js';
import { oldestVersionFor, planSalvage, type Salvage } from '../../rdb/salvage.js';
import { isWhole, scanSnapshot, snapshotVersion, type SnapshotScan } from '../../rdb/scan.js';
import { findByteRepair, type ByteRepair } from '../../rdb/single-byte.js';
import { surveySnapshot, type SnapshotSurvey } from '../../rdb/survey.js';
import { lastPossibleEnd, mayEndAt, possibleEnds, TRAILER_SIZE, unsupportedPart } from '../../rdb/trailer.js';
import { TARGETS } from '../../model/target.js';

const MOST_ENDS_TRIED = 3;
const NEWEST_REDIS = Math.max(...TARGETS.map(({ rdbVersion }) => rdbVersion % FIRST_VALKEY_VERSION));

/** What the snapshot at the start of a file is worth. What follows it begins at `end`. */
export type SnapshotExam =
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
      survey: SnapshotSurvey;
      salvage: Salvage;
    };

export type DamagedSnapshot = Extract<SnapshotExam, { state: 'damaged' }>;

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

/** Redis and Valkey give some ids different meanings, and only the header says which applies. */
function surveyWithoutHeader(source: Source): { version: number; survey: SnapshotSurvey } {
  const attempt = (version: number): { version: number; survey: SnapshotSurvey } => ({
    version,
    survey: surveySnapshot(source, version, { hasHeader: false, isVouchedFor: false }),
  });
  const redis = attempt(NEWEST_REDIS);
  if (redis.survey.stretchCount === 1) return redis;
  const valkey = attempt(FIRST_VALKEY_VERSION);
  return valkey.survey.lostBytes < redis.survey.lostBytes ? valkey : redis;
}

function examineDamage(source: Source, scan: SnapshotScan | null, mayHaveLog: boolean): DamagedSnapshot {
  const read = (part: Source): { version: number; survey: SnapshotSurvey } =>
    scan
      ? {
          version: scan.version,
          survey: surveySnapshot(part, scan.version, {
            hasHeader: true,
            isVouchedFor: scan.checksum === 'valid',
          }),
        }
      : surveyWithoutHeader(part);
  let { version, survey } = read(source);
  let end = survey.end ?? source.size;
  const [firstStretch] = survey.stretches;
  if (mayHaveLog && firstStretch && (survey.end === null || !mayEndAt(source, survey.end))) {
    // With its end mark lost, the search for records has run on into the commands behind the snapshot.
    const logStart = survey.stretches
      .filter(({ start, end }) => end > start)
      .reduce(
        (found, { start, end }) => (found < source.size ? found : findLogStartWithin(source, start, end)),
        source.size,
      );
    if (logStart < end) ({ version, survey } = read(sliceOf(source, 0, (end = logStart))));
  }
  const salvage = planSalvage(source, version, survey);
  return {
    state: 'damaged',
    scan,
    end,
    version: scan ? version : (oldestVersionFor(survey) ?? version),
    survey,
    salvage,
  };
}

function findLogStartWithin(source: Source, start: number, end: number): number {
  const found = findLogStart(sliceOf(source, 0, end), start);
  return found < end ? found : source.size;
}

/** `mayHaveLog`: the file belongs to an AOF, so commands may follow the snapshot. */
export function examineSnapshot(source: Source, mayHaveLog: boolean): SnapshotExam {
  const version = snapshotVersion(source);
  const scan = version === null ? null : scanSnapshot(source, version);
  if (scan && isWhole(scan) && (scan.checksum === 'valid' || !endsEarly(source, scan))) {
    return { state: 'whole', scan, end: scan.end };
  }
  const unsupported = scan && unsupportedPart(source, scan);
  if (scan && unsupported) return { state: 'unsupported', scan, ...unsupported };
  const repair =
    scan?.checksum === 'valid' ? null : findByteRepair(source, likelyEnds(source, scan, mayHaveLog));
  if (repair) return { state: 'one-byte', scan: repair.scan, end: repair.scan.end, repair };
  return examineDamage(source, scan, mayHaveLog);
}

/** With no checksum to say otherwise, a stray end mark before zeros would pass for the end of the snapshot. */
function endsEarly(source: Source, scan: SnapshotScan & { end: number }): boolean {
  if (mayEndAt(source, scan.end)) return false;
  return surveySnapshot(source, scan.version, { hasHeader: true, isVouchedFor: false }).stretchCount > 0;
}
