import type { Input } from '../input/input.js';
import type { Change } from '../io/edits.js';
import type { Finding } from '../model/finding.js';
import type { Progress } from '../model/report.js';

/** The changes to one dataset, and how to tell that they worked. */
export interface ChangePlan {
  /** Empty where only a copy is wanted. */
  changes: Change[];
  /** Checks the result. An error among its findings takes the change back. */
  recheck(result: Input): Finding[];
}

export interface JournalOptions {
  /** Where to save what `revert` needs, if not beside the data. */
  backupDir?: string;
  /** Change files that another process is using, and replace an existing output. */
  force?: boolean;
  progress?: Progress;
}
