import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { LOG_OPTIONS, type LogOptions } from './options.js';
import { presentLog } from './present.js';
import type { LogResult } from './result.js';
import { runLog } from './run.js';

/** Writes a log's commands, each with its file, offset, time and database. Damage is reported after what could be read. */
export function printLog(path: string, options: GivenOptions<LogOptions>): Promise<Report<LogResult>> {
  return runJob(
    { command: 'log', paths: path, options, schema: LOG_OPTIONS, required: ['write'] },
    async (checked) => presentLog(await runLog(path, checked), checked),
  );
}
