import { chunksOf, readRange, sliceOf, type Source } from '../../io/source.js';
import { beginsEntry } from '../../model/resp.js';
import { isWhole, scanSnapshot, snapshotVersion, type SnapshotScan } from '../../rdb/check/scan.js';
import { HEADER_SIZE } from '../../rdb/format.js';
import { SECTOR } from '../../rdb/salvage/sectors.js';
import type { DamagedLogRange } from './damage.js';

const HEADER = /REDIS00\d\d|VALKEY\d{3}/;

/** The snapshot in front of a log that was appended to another. */
export interface JoinedSnapshot {
  start: number;
  /** From its header on. */
  source: Source;
  scan: SnapshotScan;
  /** The log before it ends with a whole command, but inside a transaction. */
  cutsTransaction: boolean;
}

function firstHeader(source: Source, start: number, end: number): number | null {
  let [position, carried] = [start, ''];
  for (const chunk of chunksOf(source, start, Math.min(source.size, end + HEADER_SIZE))) {
    const at = (carried + chunk.toString('latin1')).search(HEADER);
    if (at >= 0) return position - carried.length + at;
    position += chunk.length;
    carried = chunk.toString('latin1', Math.max(0, chunk.length - HEADER_SIZE));
  }
  return null;
}

function snapshotIn(log: Source, range: DamagedLogRange): JoinedSnapshot | null {
  const start = firstHeader(log, range.commandOffset, range.end);
  if (start === null) return null;
  const isBetweenCommands = start === range.commandOffset;
  // A disk block that was left from an old snapshot begins with a header too.
  if (!isBetweenCommands && start % SECTOR === 0) return null;
  const rest = sliceOf(log, start, log.size - start);
  const version = snapshotVersion(rest);
  const scan = version === null ? null : scanSnapshot(rest, version);
  if (!scan || !isWhole(scan)) return null;
  const isValue = readRange(log, start - 16, start).includes(`$${scan.end}\r\n`);
  const after = readRange(rest, scan.end, scan.end + 64).toString('latin1');
  const goesOn = after === '' || beginsEntry(after) || after.search(HEADER) === 0;
  if (isValue || !goesOn) return null;
  const cutsTransaction = isBetweenCommands && range.inTransaction;
  return { start, source: sliceOf(rest, 0, scan.end), scan, cutsTransaction };
}

/** The whole snapshots among a log's damaged ranges that stand where `cat` would put them. */
export function findJoinedSnapshots(log: Source, ranges: DamagedLogRange[]): JoinedSnapshot[] {
  const found: JoinedSnapshot[] = [];
  let end = 0;
  for (const range of ranges) {
    if (range.expected === null || range.kind === 'zero-fill') continue;
    // Logs with no commands leave several snapshots in one range.
    let rest = range.commandOffset < end ? { ...range, commandOffset: end, inTransaction: false } : range;
    for (let joined; rest.commandOffset < range.end && (joined = snapshotIn(log, rest));) {
      found.push(joined);
      end = joined.start + joined.source.size;
      rest = { ...range, commandOffset: end, inTransaction: false };
    }
  }
  return found;
}
