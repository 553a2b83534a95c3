import type { Finding } from '../../../model/finding.js';
import type { LostRange } from '../result.js';

/** A `LostRange` whose keys are still bytes. */
export interface DroppedRange extends Omit<LostRange, 'hit'> {
  hit: { command?: string; db: number; key?: Buffer }[];
}

/** What a salvage costs in the snapshot or in the commands of one file. */
export interface PartLosses {
  ranges: DroppedRange[];
  /** About what is kept without proof. A `salvage-unverified` that names a key makes that key suspect. */
  warnings: Finding[];
  /** Suspect keys that have no warning of their own. */
  moreSuspects?: { db: number; key: Buffer }[];
}
