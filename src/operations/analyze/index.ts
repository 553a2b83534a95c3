import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { ANALYZE_OPTIONS, type AnalyzeOptions } from './options.js';
import { presentAnalysis } from './present.js';
import type { AnalyzeResult } from './result.js';
import { runAnalyze } from './run.js';

/** Tells where a server's memory goes for the dataset of one or more inputs, and which keys are big, hot, cold or about to expire. */
export function analyze(
  paths: string | string[],
  options: GivenOptions<AnalyzeOptions> = {},
): Promise<Report<AnalyzeResult>> {
  return runJob({ command: 'analyze', paths, options, schema: ANALYZE_OPTIONS }, async (checked) =>
    presentAnalysis(await runAnalyze([paths].flat(), checked), checked),
  );
}
