import type { Change } from '../../io/edits.js';
import type { Cure } from '../obstacles.js';
import type { TextDamageKind } from '../text-damage.js';

/** One thing that a repair does. `name` is that of a file in the input's folder. */
export type RepairStep =
  | { kind: 'restore-text'; name: string; damage: TextDamageKind }
  | { kind: 'restore-byte'; name: string; offset: number; found: number; original: number }
  | { kind: 'restore-line-ends'; name: string; bytes: number }
  | { kind: 'complete-command'; name: string; offset: number }
  /** `count` is of the records or commands that it changes. */
  | { kind: 'cure'; name: string; cure: Cure; count: number }
  | { kind: 'write-manifest'; name: string; parts: string[] }
  | { kind: 'skip-missing-part'; name: string }
  | { kind: 'drop-part'; name: string; size: number }
  | { kind: 'cut'; name: string; size: number; offset: number }
  | { kind: 'rewrite-snapshot'; name: string; keys: number; lostBytes: number }
  | { kind: 'drop-ranges'; name: string; ranges: number; lostBytes: number };

/** A repair as it is worked out, before it is put to the user. */
export interface RepairPlan {
  changes: Change[];
  steps: RepairStep[];
  lostBytes: number;
  /** Whole commands that remain. */
  commands: number;
  /** It loses no committed command or key, and rests on no guess. */
  isHarmless: boolean;
}
