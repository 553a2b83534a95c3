import { unusedName } from '../../journal/copy.js';
import { copyOriginal } from '../../journal/original.js';
import type { Report } from '../../model/report.js';
import { obtainConsent } from '../shared/change/consent.js';
import { dryRunReport, isRefusal, refusalReport, type Invocation } from '../shared/change/refusal.js';
import { outputWarnings, usageWarnings, withBlindSpot } from '../shared/change/warnings.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { REVERT_OPTIONS, type RevertOptions } from './options.js';
import { presentCopy, presentNothing, presentPlan, presentReverted } from './present.js';
import type { RevertPlan, RevertResult } from './result.js';
import { guardRevert, planRevert, revertInPlace } from './run.js';

async function carryOutRevert(plan: RevertPlan, options: RevertOptions): Promise<Report<RevertResult>> {
  const { output } = options;
  const cures = output === undefined ? {} : { 'output-exists': { output: unusedName(output) } };
  const report = presentPlan(plan);
  const invocation: Invocation<RevertResult> = { report, operand: plan.operand, flags: [], options, cures };
  // A dry run cannot show a plan that no longer fits the files.
  if (options.dryRun && !plan.conflict) return dryRunReport(invocation, () => guardRevert(plan, options));
  let wasPreviewed = false;
  try {
    invocation.report = withBlindSpot(report, guardRevert(plan, options));
    if (output !== undefined) {
      const warnings = outputWarnings(output);
      await copyOriginal(plan, output, options);
      return presentCopy(plan, output, warnings);
    }
    wasPreviewed = options.preview !== undefined;
    await obtainConsent(invocation.report, 'Take this change back?', false, options);
    const done = presentReverted(plan, usageWarnings(await revertInPlace(plan, options)), options);
    return wasPreviewed ? { ...done, sections: [] } : done;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const refusal = refusalReport(error, invocation, wasPreviewed);
    return plan.conflict ? { ...refusal, sections: [], next: [] } : refusal;
  }
}

/** Takes back the latest change made in place to the data at `path`, or finishes taking it back. */
export function revert(
  path: string,
  options: GivenOptions<RevertOptions> = {},
): Promise<Report<RevertResult>> {
  return runJob({ command: 'revert', paths: path, options, schema: REVERT_OPTIONS }, async (checked) => {
    const plan = await planRevert(path, checked);
    return plan ? carryOutRevert(plan, checked) : presentNothing(path, checked);
  });
}
