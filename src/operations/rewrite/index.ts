import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { checkRewriteUsage, REWRITE_OPTIONS, type RewriteOptions } from './options.js';
import { presentRewrite } from './present.js';
import type { RewriteResult } from './result.js';
import { runRewrite } from './run.js';

/**
 * Writes the dataset of one or more inputs as a minimal new log, snapshot or multi-part AOF, or as one of those for
 * each shard of a cluster. No input is changed.
 */
export function rewriteOffline(
  paths: string | string[],
  options: GivenOptions<RewriteOptions>,
): Promise<Report<RewriteResult>> {
  return runJob(
    { command: 'rewrite-offline', paths, options, schema: REWRITE_OPTIONS, required: ['output'] },
    async (checked) => {
      checkRewriteUsage(checked);
      return presentRewrite(await runRewrite([paths].flat(), checked), checked);
    },
  );
}
