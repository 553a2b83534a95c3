import type { JudgedBackup, Policies } from '../../backups/policies.js';
import type { VerifyResult } from '../../model/backup.js';

// The renderers of JUnit and Prometheus files read these too, so they are part of the model.
export type { BackupVerdict, VerifyResult } from '../../model/backup.js';

/** All that the job found out. */
export interface VerifyOutcome extends Pick<VerifyResult, 'skipped' | 'older'> {
  backups: JudgedBackup[];
  policies: Policies;
  /** Unix seconds: the time by which age was judged. */
  now: number;
  /** The backups that a check command can be pointed at, unlike those inside an archive. */
  pathsOnDisk: Set<string>;
}
