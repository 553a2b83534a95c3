import { chunksOf, extentOf, readRange, type Source } from '../../io/source.js';
import { beginsEntry } from '../../model/resp.js';
import { crc64 } from '../checksum/crc64.js';
import { CHECKSUM_SIZE, HEADER_SIZE, isKnownVersion, Opcode } from '../format.js';
import type { SnapshotScan } from './scan.js';

export const TRAILER_SIZE = 1 + CHECKSUM_SIZE;
/** What a diskless primary sends after the snapshot; `redis-cli --rdb -` passes it on. */
const REPLICATION_MARK = /^[0-9a-f]{40}$/;
const MARK_SIZE = 40;
const LOOK_AHEAD = 24;

export function isReplicationMark(source: Source, start: number): boolean {
  return (
    start >= 0 && REPLICATION_MARK.test(readRange(source, start, start + MARK_SIZE + 1).toString('latin1'))
  );
}

/** Whether a snapshot could end at `offset`: with the file, before a replication mark, or before commands. */
export function mayEndAt(source: Source, offset: number): boolean {
  if (extentOf(source, offset, offset + 1) === offset || isReplicationMark(source, offset)) return true;
  return beginsEntry(readRange(source, offset, offset + LOOK_AHEAD).toString('latin1'));
}

/** Where the snapshot ends if it fills the file. */
export const lastPossibleEnd = (source: Source): number =>
  isReplicationMark(source, source.size - MARK_SIZE) ? source.size - MARK_SIZE : source.size;

/** The offsets at which an end mark and a checksum are followed by commands or by the end of the file. */
export function* possibleEnds(source: Source, from = HEADER_SIZE): Generator<number> {
  const last = lastPossibleEnd(source);
  const hasMark = (end: number): boolean =>
    end - TRAILER_SIZE >= from && readRange(source, end - TRAILER_SIZE, end)[0] === Opcode.end;
  let position = from;
  for (const chunk of chunksOf(source, from, last - TRAILER_SIZE)) {
    for (let i = chunk.indexOf(Opcode.end); i >= 0; i = chunk.indexOf(Opcode.end, i + 1)) {
      const next = i + TRAILER_SIZE;
      const promising = next + 2 >= chunk.length || chunk[next] === 0x2a || chunk[next] === 0x23;
      if (promising && mayEndAt(source, position + next)) yield position + next;
    }
    position += chunk.length;
  }
  if (hasMark(last)) yield last;
}

export const storedChecksumBefore = (source: Source, end: number): bigint =>
  readRange(source, end - CHECKSUM_SIZE, end).readBigUInt64LE();

/** Finds the end of a snapshot that cannot be decoded, by its checksum alone. */
function findEndByChecksum(source: Source): { end: number; checked: boolean } | null {
  let [crc, summed] = [0n, 0];
  let unchecked: number | null = null;
  for (const end of possibleEnds(source)) {
    for (const chunk of chunksOf(source, summed, end - CHECKSUM_SIZE)) crc = crc64(chunk, crc);
    summed = end - CHECKSUM_SIZE;
    const stored = storedChecksumBefore(source, end);
    if (stored === crc) return { end, checked: true };
    if (stored === 0n) unchecked ??= end;
  }
  return unchecked === null ? null : { end: unchecked, checked: false };
}

/**
 * Tells a format that kvtool does not know from damage. If the snapshot is whole as far as can be told,
 * returns what could not be read, and where it ends.
 */
export function unsupportedPart(
  source: Source,
  scan: SnapshotScan,
): { reason: string; offset: number; end: number } | null {
  const newer = !isKnownVersion(scan.version);
  const obstacle = (newer ? scan.badRecords[0] : undefined) ?? scan.fault;
  if (!obstacle || (!newer && (scan.fault?.kind !== 'unknown' || scan.badRecordCount > 0))) return null;
  const found = findEndByChecksum(source);
  // Without a checksum, an unknown id is only believed of a writer that is known to have its own.
  if (!found || !(found.checked || newer || scan.aux.has('df-ver'))) return null;
  return { reason: obstacle.reason, offset: obstacle.offset, end: found.end };
}
