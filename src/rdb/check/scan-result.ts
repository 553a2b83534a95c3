import type { Feature } from '../../model/releases/features.js';
import type { FaultKind } from '../decode/fault.js';
import type { KeyTally } from './tally.js';

export interface BadRecord {
  offset: number;
  length: number;
  reason: string;
  db: number;
  /** Null if the record is no key, or its name is unreadable. */
  key: Buffer | null;
}

export interface DuplicateKey extends Omit<BadRecord, 'reason'> {
  key: Buffer;
  firstOffset: number;
}

/** What one pass over a snapshot saw. */
export interface SnapshotScan {
  version: number;
  /** As written. A version from 80 on does not say whose it is. */
  header: string;
  aux: Map<string, string>;
  tally: KeyTally;
  /** The names of the function libraries. `functions` lists them. */
  libraries: Set<string>;
  readonly functions: string[];
  modules: Map<string, number>;
  features: Set<Feature>;
  /** Bad records whose end is known, so that the pass went on. */
  badRecords: BadRecord[];
  badRecordCount: number;
  duplicates: DuplicateKey[];
  duplicateCount: number;
  /** What stopped the pass. `at` is where it showed. */
  fault: (BadRecord & { kind: FaultKind; at: number }) | null;
  /** The offset after the snapshot; null if the pass did not get there. */
  end: number | null;
  /** `absent`: none is stored. `unreached`: the pass did not get to it. */
  checksum: 'valid' | 'wrong' | 'absent' | 'unreached';
}
