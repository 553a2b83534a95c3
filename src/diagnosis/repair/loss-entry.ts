import type { JsonBytes } from '../../model/text.js';
import type { SuspectReason } from '../../rdb/salvage/reading.js';

/** Raised only if a reader of the old format would misread the new. New kinds and fields do not raise it. */
export const LOSS_LIST_VERSION = 1;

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
  | (Place & { kind: 'lost-range'; length: number; reason: 'damaged' | 'foreign' | 'repeated' })
  /** A key whose name is still readable. With `command`, one write to it is lost, and not the whole key. */
  | (KeyPlace & { kind: 'lost-key'; reason: 'damaged' | 'repeated'; command?: string })
  /** `kept` and `missing` count elements, fields or entries. */
  | (KeyPlace & { kind: 'partial-key'; type: string; kept: number; missing: number; isEstimate: boolean })
  | (KeyPlace & { kind: 'suspect-key'; reason: SuspectReason });
