import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { VERIFY_OPTIONS, type VerifyOptions } from './options.js';
import { runVerify } from './run.js';
import type { VerifyResult } from '../../model/backup.js';

/** Runs the deep checks on every backup in some files, folders and archives, and holds each to the policies. */
export function verify(
  paths: string[],
  options: GivenOptions<VerifyOptions> = {},
): Promise<Report<VerifyResult>> {
  return runJob({ command: 'verify', paths, options, schema: VERIFY_OPTIONS }, (checked) =>
    runVerify([paths].flat(), checked),
  );
}
