import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { checkVerifyUsage, VERIFY_OPTIONS, type VerifyOptions } from './options.js';
import { presentVerify } from './present.js';
import type { VerifyResult } from './result.js';
import { runVerify } from './run.js';

/** Runs the deep checks on every backup in some files, folders and archives, and holds each to the policies. */
export function verify(
  paths: string[],
  options: GivenOptions<VerifyOptions> = {},
): Promise<Report<VerifyResult>> {
  return runJob({ command: 'verify', paths, options, schema: VERIFY_OPTIONS }, async (checked) => {
    checkVerifyUsage([paths].flat(), checked);
    return presentVerify(await runVerify([paths].flat(), checked), checked);
  });
}
