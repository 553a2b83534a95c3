import type { Flush, FlushScan } from '../../dataset/flush/flushes.js';
import type { Leftover } from '../../dataset/flush/leftovers.js';
import type { ListedFlush } from '../../dataset/flush/list.js';
import type { Merge } from '../../dataset/flush/merge.js';
import type { Input } from '../../input/input.js';
import type { Change } from '../../io/edits.js';
import type { JsonBytes } from '../../model/text.js';
import type { ChangeResult } from '../shared/change/result.js';

export interface UndoResult extends ChangeResult {
  input: string;
  flushes: ListedFlush[];
  /** Where there is no flush: files near the log that may still help. */
  leftovers?: Leftover[];
  /** The number of the flush that is undone. This and what follows come with a plan. */
  flush?: number;
  /** The log is cut; or the flush is replaced by deletions; or it stays, and its keys are appended. */
  method?: 'truncate' | 'replace' | 'append';
  /** Null if the log cannot be replayed. */
  keysRestored?: number | null;
  writesLost?: number;
  /** When later writes are kept. `keys` holds the first 1,000. */
  keysOnBothSides?: { count: number; keys: { db: number; key: JsonBytes }[] } | null;
  keysDeletedLater?: number | null;
}

/** A log, and what one pass over it found. */
export interface ScannedLog {
  input: Input;
  scan: FlushScan;
  /** It is one part of a multi-part AOF, and no manifest names the others. */
  isLonePart: boolean;
}

interface PlanForFlush {
  flush: Flush;
  /** All the log's flushes, and among them the one to undo. */
  flushes: ListedFlush[];
  listed: ListedFlush;
  changes: Change[];
  lostBytes: number;
  /** Null if the log cannot be replayed. */
  keysRestored: number | null;
  writesLost: number;
}

/** End the log before the flush. */
export interface CutPlan extends PlanForFlush {
  kind: 'cut';
  /** How many flushes lie before the cut. */
  flushesKept: number;
  /** There are committed writes after the flush, and nothing speaks against keeping them. */
  couldKeepLaterWrites: boolean;
}

/** Keep the writes after the flush too. */
export interface MergePlan extends PlanForFlush {
  kind: 'merge';
  merge: Merge;
}

export type UndoPlan = CutPlan | MergePlan;
