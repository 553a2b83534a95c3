import type { JsonBytes } from '../../model/text.js';

/** Raised only if a reader of the old format would misread the new. New kinds and fields do not raise it. */
export const LOSS_LIST_VERSION = 1;

/** Why a key that is kept may be wrong. */
export type SuspectReason =
  /** It stands next to a damaged range, which may reach into it. */
  | 'next-to-damage'
  /** It stands among bytes that may be left from an earlier file. */
  | 'maybe-foreign'
  /** Its name stands in the file twice, and the other copy was left out. */
  | 'repeated'
  | 'zeroed-sector'
  /** Its name or its layout is unlike the rest of the file. */
  | 'unusual'
  /** The start of its database is lost, and the number is not known. */
  | 'database-unsure';

interface Place {
  file: string;
  /** Bytes from the start of the file. */
  offset: number;
}

interface KeyPlace extends Place {
  db: number;
  key: JsonBytes;
}

/** One line of a loss list. */
export type LossEntry =
  | { kind: 'header'; format: 'kvtool-loss-list'; version: number }
  | { kind: 'missing-part'; file: string }
  /** `length` is in bytes. */
  | (Place & { kind: 'lost-range'; length: number; reason: 'damaged' | 'foreign' })
  /** A key whose name is still readable. With `command`, one write to it is lost, and not the whole key. */
  | (KeyPlace & { kind: 'lost-key'; reason: 'damaged' | 'repeated'; command?: string })
  /** `kept` and `missing` count elements; `missing` is null where the total is lost too. */
  | (KeyPlace & { kind: 'partial-key'; type: string; kept: number; missing: number | null })
  | (KeyPlace & { kind: 'suspect-key'; reason: SuspectReason });
