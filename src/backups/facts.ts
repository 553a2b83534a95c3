import type { BackupVerdict } from '../model/backup.js';
import type { Finding } from '../model/finding.js';

/** What the checks found out about one backup. Policies are applied to it later. Plain data. */
export interface BackupFacts extends Omit<BackupVerdict, 'status' | 'baseline'> {
  /** Its findings are all warnings, or only say that the target cannot load it. */
  isWhole: boolean;
  /** The required globs that no key matches. */
  unmatched: string[];
  /** Why a whole backup's keys could not be counted or searched. */
  countFailure: Finding | null;
}
