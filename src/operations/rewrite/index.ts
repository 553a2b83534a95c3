import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { REWRITE_OPTIONS, type RewriteOptions } from './options.js';
import { runRewrite, type RewriteResult } from './run.js';

/** Writes the dataset of any input as a minimal new log, snapshot or multi-part AOF. The input is not changed. */
export function rewriteOffline(
  path: string,
  options: GivenOptions<RewriteOptions>,
): Promise<Report<RewriteResult>> {
  return runJob(
    { command: 'rewrite-offline', paths: path, options, schema: REWRITE_OPTIONS, required: ['output'] },
    (checked) => runRewrite(path, checked),
  );
}
