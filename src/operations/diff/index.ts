import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { checkDiffUsage, DIFF_OPTIONS, type DiffOptions } from './options.js';
import { presentDiff } from './present.js';
import type { DiffResult } from './result.js';
import { runDiff } from './run.js';

/** Compares two datasets by meaning. A side is any input, or several shards that are taken as one dataset. */
export function diff(
  a: string | string[],
  b: string | string[],
  options: GivenOptions<DiffOptions> = {},
): Promise<Report<DiffResult>> {
  return runJob({ command: 'diff', paths: [a, b], options, schema: DIFF_OPTIONS }, async (checked) => {
    const [pathsA, pathsB] = [[a].flat(), [b].flat()];
    checkDiffUsage(pathsA, pathsB, checked);
    return presentDiff(await runDiff(pathsA, pathsB, checked), checked);
  });
}
