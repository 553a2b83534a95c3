import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import type { ChangeOptions } from '../shared/change/proposal.js';
import { CHANGE_OPTIONS } from '../shared/common-options.js';
import { runRevert } from './run.js';
import type { RevertResult } from './present.js';

/** Takes back the latest change made in place to the data at `path`, or finishes taking it back. */
export function revert(
  path: string,
  options: GivenOptions<ChangeOptions> = {},
): Promise<Report<RevertResult>> {
  return runJob({ command: 'revert', paths: path, options, schema: CHANGE_OPTIONS }, (checked) =>
    runRevert(path, checked),
  );
}
