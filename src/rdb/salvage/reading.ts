import type { DamagedRange } from '../../model/damaged-range.js';
import type { FaultKind } from '../decode/fault.js';
import type { Layout } from '../format.js';

/** Why bytes cannot be read. Decisions go by `kind`; `reason` is only shown. */
export interface RecordFault {
  kind: FaultKind;
  reason: string;
  offset: number;
}

/** The beginning of a key whose value may be unreadable. */
export interface KeyHead {
  start: number;
  name: Buffer;
  layout: Layout;
  valueStart: number;
}

/** Why a key that is kept may be wrong. */
export type SuspectReason =
  /** It stands next to a damaged range, which may reach into it. */
  | 'next-to-damage'
  /** It stands among bytes that may be left from an earlier file. */
  | 'maybe-foreign'
  /** Its name stands in the file twice with different content, and the other copy was left out. */
  | 'repeated'
  | 'zeroed-sector'
  /** Its name or its layout is unlike the rest of the file. */
  | 'unusual'
  /** The start of its database is lost, and the number is not known. */
  | 'database-unsure';

/** Takes in the keys that begin in it. */
export interface SuspectRange {
  start: number;
  end: number;
  reason: SuspectReason;
  /** `start` is any offset, and not that of a record. */
  isRough?: boolean;
}

/** Bytes to keep, all in one database. Selects and size hints lie between segments. */
export interface Segment {
  start: number;
  end: number;
  db: number;
  keys: number;
  /** Written before those bytes, to make a key whole again. */
  insert?: Buffer;
  /** How many bytes before `start` the inserted ones stand for. */
  replaces?: number;
}

export interface RunSegment extends Segment {
  /** A select stands before it. If not, `db` is that of the segment before. */
  isSelected: boolean;
  /** The keys that the select's size hint announces. */
  hint?: number;
}

/** A damaged range between two runs, while it is not yet decided which runs are kept. */
export interface Gap extends Omit<DamagedRange, 'faultOffset'> {
  fault: RecordFault;
  /** The damage begins here at the earliest: at `start`, or in the record before it. */
  doubtedFrom: number;
  /** The runs in it that were left out as an earlier file's. */
  foreign?: ForeignRun[];
}

/** Sound records in a row. */
export interface Run {
  start: number;
  end: number;
  /** Null for the first run. */
  gapBefore: Gap | null;
  /** At least one. */
  segments: RunSegment[];
  keys: number;
  /** Keys that had expired when the snapshot was begun. */
  expired: number;
  /** Unix milliseconds, if it holds the aux fields with which a snapshot begins. */
  savedAt: number | null;
  suspects: SuspectRange[];
}

/** What shows that a run is left from an earlier file. */
export type ForeignEvidence =
  /** It begins and ends at sector boundaries, where the records break although no sector is unreadable. */
  | 'seams'
  | 'repeated-keys'
  /** With it, a database has more keys than its size hint. */
  | 'surplus'
  /** Its keys had expired before the snapshot was begun, and the others had not. */
  | 'expired-keys'
  /** It selects a database out of turn. */
  | 'database-order'
  /** It holds the start or the end of a snapshot. */
  | 'other-snapshot'
  | 'other-names';

export interface ForeignRun {
  run: Run;
  evidence: ForeignEvidence[];
}

export const newRun = (start: number, db: number, gapBefore: Gap | null): Run => ({
  start,
  end: start,
  gapBefore,
  segments: [{ start, end: start, db, keys: 0, isSelected: false }],
  keys: 0,
  expired: 0,
  savedAt: null,
  suspects: [],
});

/** The index of the last of these ascending ranges that begins at or before `offset`; -1 if none does. */
export function indexAt(ranges: readonly { start: number }[], offset: number): number {
  let [low, high] = [0, ranges.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ranges[middle].start <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** What is left from `start` to `end` once `kept`, the segments of a partial key, are taken out. */
export function rangesAround(start: number, end: number, kept: Segment[]): { start: number; end: number }[] {
  if (kept.length === 0) return [{ start, end }];
  const startOf = (segment: Segment | undefined): number =>
    segment ? segment.start - (segment.replaces ?? 0) : end;
  return kept
    .map((segment, index) => ({ start: segment.end, end: startOf(kept[index + 1]) }))
    .filter((range) => range.end > range.start);
}
