import { withInput, type InputRequest } from '../../input/input.js';
import { serverConfigOf } from '../../input/options.js';
import { Resources } from '../../io/folder.js';
import { rollBackInterrupted } from '../../journal/interrupted.js';
import { Failure } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import {
  CHECK_AOF_OPTIONS,
  CHECK_RDB_OPTIONS,
  requireSense,
  wantsRepair,
  type CheckAofOptions,
  type CheckRdbOptions,
} from './options.js';
import { presentCheck } from './present.js';
import { presentNoLog } from './present-no-log.js';
import type { CheckAofResult, CheckRdbResult, CheckResult } from './result.js';
import {
  LOG_CHECK,
  readingOfCheck,
  requireNoDanglingLink,
  runCheck,
  SNAPSHOT_CHECK,
  snapshotIn,
  type Check,
} from './run.js';
import { summariseNoLog } from './summary.js';

async function checkAndRepair<Result extends CheckResult>(
  check: Check<Result>,
  path: string,
  options: CheckAofOptions,
): Promise<Report<Result>> {
  requireSense(options);
  const rolledBack = wantsRepair(options) ? await rollBackInterrupted(path, options) : [];
  const request: InputRequest = {
    ...options,
    only: check.kind,
    serversOnly: options.allowMissing,
    reading: wantsRepair(options) ? undefined : readingOfCheck(options),
    searchesAll: options.salvage,
  };
  const resources = new Resources();
  try {
    const report = await withInput(path, request, async (input) => {
      const outcome = runCheck(check, input, options, resources);
      const found = presentCheck(outcome);
      if (!wantsRepair(options)) return found;
      const { repair } = await import('./repair/index.js');
      return repair(outcome, found);
    });
    return { ...report, findings: [...report.findings, ...rolledBack] };
  } finally {
    resources.close();
  }
}

/** Will a server load this snapshot, whole? With `fix` or `salvage`, repairs it. */
export function checkRdb(
  path: string,
  options: GivenOptions<CheckRdbOptions> = {},
): Promise<Report<CheckRdbResult>> {
  return runJob({ command: 'check-rdb', paths: path, options, schema: CHECK_RDB_OPTIONS }, (checked) =>
    checkAndRepair(SNAPSHOT_CHECK, path, checked),
  );
}

/** Will a server load this AOF, whole? With `fix`, `salvage` or a place to truncate to, repairs it. */
export function checkAof(
  path: string,
  options: GivenOptions<CheckAofOptions> = {},
): Promise<Report<CheckAofResult>> {
  return runJob(
    { command: 'check-aof', paths: path, options, schema: CHECK_AOF_OPTIONS },
    async (checked) => {
      try {
        return await checkAndRepair(LOG_CHECK, path, checked);
      } catch (error) {
        if (!checked.allowMissing || !(error instanceof Failure) || error.code !== 'input-missing')
          throw error;
        const { settings } = serverConfigOf(checked);
        requireNoDanglingLink(path, settings);
        for (const passedOver of error.findings.slice(1)) checked.onWarning?.(passedOver);
        return presentNoLog(summariseNoLog(path), snapshotIn(path, settings), settings, checked);
      }
    },
  );
}
