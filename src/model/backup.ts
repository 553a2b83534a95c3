import type { Finding } from './finding.js';
import type { Status } from './report.js';

/** What `verify` says of one backup. */
export interface BackupVerdict {
  path: string;
  /** Null if it could not be opened, or is neither. */
  kind: 'snapshot' | 'log' | null;
  status: Extract<Status, 'healthy' | 'damaged' | 'unfit' | 'unsupported' | 'error'>;
  /** Bytes, unpacked. */
  bytes: number | null;
  /** As stored, expired ones included. Null if it is damaged, or a log that no policy made worth replaying. */
  keys: number | null;
  /** Those of `keys` whose time has passed. Null if `keys` is. */
  expiredKeys: number | null;
  /** Unix seconds: how recent the data is. */
  time: number | null;
  /** `file` where the data does not say, and the time it was last modified stands in. */
  timeFrom: 'data' | 'file' | null;
  /** What `maxShrink` compared it with. */
  baseline: { path: string; keys: number } | null;
  /** Seconds that the checks took. */
  seconds: number;
  findings: Finding[];
}

export interface VerifyResult {
  backups: BackupVerdict[];
  counts: Record<BackupVerdict['status'], number>;
  /** Files in the folders that are not backups. */
  skipped: string[];
  /** With `latest`: how many older backups were not judged. */
  older: number;
}
