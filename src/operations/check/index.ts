import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import {
  CHECK_RDB_OPTIONS,
  CHECK_AOF_OPTIONS,
  type CheckRdbOptions,
  type CheckAofOptions,
} from './options.js';
import { runCheckRdb, runCheckAof } from './run.js';
import type { CheckRdbResult, CheckAofResult } from './summary.js';

/** Will a server load this snapshot, whole? With `fix` or `salvage`, repairs it. */
export function checkRdb(
  path: string,
  options: GivenOptions<CheckRdbOptions> = {},
): Promise<Report<CheckRdbResult>> {
  return runJob({ command: 'check-rdb', paths: path, options, schema: CHECK_RDB_OPTIONS }, (checked) =>
    runCheckRdb(path, checked),
  );
}

/** Will a server load this AOF, whole? With `fix`, `salvage` or a place to truncate to, repairs it. */
export function checkAof(
  path: string,
  options: GivenOptions<CheckAofOptions> = {},
): Promise<Report<CheckAofResult>> {
  return runJob({ command: 'check-aof', paths: path, options, schema: CHECK_AOF_OPTIONS }, (checked) =>
    runCheckAof(path, checked),
  );
}
