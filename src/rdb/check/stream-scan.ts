// What a scan does differently where its source is a stream, in which it cannot count on going back.
import { extentOf, readRange, withProperties, type Source, type Stream } from '../../io/source.js';
import { aboutKey, finding, type Finding } from '../../model/finding.js';
import { quoted } from '../../model/text.js';
import { checksumOf } from '../checksum/checksum.js';
import { CHECKSUM_SIZE, isKnownVersion } from '../format.js';
import type { SnapshotScan } from './scan-result.js';

/** Well within what a stream keeps readable, and large enough for the fast checksum to pay. */
const STEP = 1 << 20;
/** A read may begin inside the trailer, or the replication mark after it, and those are not summed. */
const LAG = 64;
const REPLICATION_MARK = /[0-9a-f]{40}$/;

/** Sums a stream a little after whoever reads `source`. */
export class RunningChecksum {
  readonly source: Source;
  private crc = 0n;
  private summed = 0;

  constructor(
    private readonly bytes: Source,
    stream: Stream,
  ) {
    const reach = (start: number, end: number): number => {
      // The stream is about to move on to `end`, and only a value is ever asked for in so long a piece.
      const isLongValue = end - start > 2 * STEP;
      if (isLongValue) stream.keep(start, end);
      this.catchUp(isLongValue ? end : start);
      return stream.reach(start, end);
    };
    this.source = withProperties(bytes, { stream: { ...stream, reach } });
  }

  /** The checksum of the first bytes, where `end` is no more than a trailer before the last place that was read. */
  checksumUpTo(end: number): bigint {
    this.catchUp(end);
    return checksumOf(this.bytes, this.summed, end, this.crc);
  }

  /** Reads on to the end, and says what the last bytes are if they are a snapshot's trailer. */
  checkTrailer(): 'valid' | 'absent' | 'wrong' {
    this.catchUp(Infinity);
    const { size } = this.bytes;
    const hasMark = REPLICATION_MARK.test(readRange(this.bytes, size - LAG, size).toString('latin1'));
    const end = size - (hasMark ? 40 : 0) - CHECKSUM_SIZE;
    const trailer = readRange(this.bytes, end - 1, end + CHECKSUM_SIZE);
    if (trailer[0] !== 0xff) return 'wrong';
    const stored = trailer.readBigUInt64LE(1);
    return stored === 0n ? 'absent' : stored === this.checksumUpTo(end) ? 'valid' : 'wrong';
  }

  private catchUp(position: number): void {
    for (let goal; (goal = this.summed + STEP) + LAG <= position; this.summed = goal) {
      if (extentOf(this.bytes, goal, goal + LAG) < goal + LAG) return;
      this.crc = checksumOf(this.bytes, this.summed, goal, this.crc);
    }
  }
}

/** Undefined if it is damage. Empty if it may be, but only a second pass could tell. */
function signsOfNewerFormat(file: string, scan: SnapshotScan, sum: RunningChecksum): Finding[] | undefined {
  const isNewer = !isKnownVersion(scan.version);
  const obstacle = (isNewer ? scan.badRecords[0] : undefined) ?? scan.fault;
  if (!obstacle || (!isNewer && (scan.fault?.kind !== 'unknown' || scan.badRecordCount > 0)))
    return undefined;
  // Its trailer lies somewhere before the commands.
  if (scan.aux.get('aof-preamble') === '1') return [];
  const trailer = sum.checkTrailer();
  if (trailer === 'wrong' || (trailer === 'absent' && !isNewer && !scan.aux.has('df-ver'))) return undefined;
  const message = `The snapshot (${scan.header}) holds ${obstacle.reason}, which kvtool cannot read. There is no sign of damage.`;
  return [finding('format-unsupported', message, { file, offset: obstacle.offset })];
}

/** The verdict on a snapshot that is not whole, as far as one pass shows it. */
export function briefFindings(file: string, scan: SnapshotScan, sum: RunningChecksum): Finding[] {
  const unsupported = signsOfNewerFormat(file, scan, sum);
  if (unsupported) return unsupported;
  const findings = [...scan.badRecords.slice(0, 1), ...(scan.fault ? [scan.fault] : [])].map((bad) => {
    const { offset, reason, db, key } = bad;
    const what = key ? `key ${quoted(key)} in database ${db}` : 'a record';
    const details = { file, offset, ...(key && aboutKey(db, key)) };
    return bad === scan.fault && scan.fault.kind === 'truncated'
      ? finding('rdb-truncated', `The snapshot stops inside ${what}.`, details)
      : finding('rdb-bad-value', `A server cannot use ${what}: ${reason}.`, details);
  });
  if (scan.end !== null && scan.checksum === 'wrong')
    findings.push(
      finding('rdb-checksum', 'The checksum is wrong.', { file, offset: scan.end - CHECKSUM_SIZE }),
    );
  return findings;
}

/** Among this many names, two share a 64-bit fingerprint by chance once in 100,000 snapshots. */
const MOST_KEYS_FOR_FINGERPRINT = 19_000_000;

/** For two names with one fingerprint, which cannot be read again to compare them. */
export function likelyDuplicate(file: string, { tally }: SnapshotScan): Finding[] {
  if (tally.keys > MOST_KEYS_FOR_FINGERPRINT) return [];
  const message =
    'A key is in one database twice, going by the 64-bit fingerprints of the names. A server stops at that.';
  return [finding('rdb-duplicate-key', message, { file })];
}
