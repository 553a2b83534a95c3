import type { Input } from '../input/input.js';
import type { Edit } from '../io/edits.js';
import type { Source } from '../io/source.js';
import type { Finding } from '../model/finding.js';
import type { Progress } from '../model/report.js';

/** What happens to one file. `name` is a plain name in the folder of the input. */
export type Change =
  | { kind: 'edit'; name: string; edits: Edit[] }
  /** A file that does not exist yet. */
  | { kind: 'create'; name: string; content: Source }
  | { kind: 'remove'; name: string };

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
