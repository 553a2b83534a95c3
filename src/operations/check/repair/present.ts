import type { CutRequest } from '../../../aof/cut.js';
import type { RepairPlan } from '../../../diagnosis/repair/plan.js';
import { Exit, exitCodeOf, finding, type Finding } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import { formatCount, formatSize, formatTime, plural } from '../../../model/text.js';
import { displayName } from '../../../aof/command-names.js';
import type { Proposal } from '../../shared/change/proposal.js';
import { describeObstacle, repairCommand } from '../../shared/findings/repair-advice.js';
import type { CheckAofOptions } from '../options.js';
import { CUT_SHORT, holdings, nounOf } from '../present.js';
import type { CheckOutcome, CheckResult } from '../result.js';
import { costOfSalvage, salvageLosses } from './losses.js';
import type { ImpossibleRepair, PlannedRepair } from './run.js';
import { describeStep } from './steps.js';

export function presentImpossible<Result extends CheckResult>(
  { diagnosis, repairs, options }: CheckOutcome,
  found: Report<Result>,
  { isSalvage, obstacle }: ImpossibleRepair,
): Report<Result> {
  const canSalvage = !isSalvage && !repairs.noSalvage;
  const message = `${isSalvage ? '--salvage' : '--fix'} cannot repair this: ${describeObstacle(obstacle)}.`;
  const advice = canSalvage
    ? `--salvage keeps ${holdings(diagnosis, repairs.salvageKeeps)}.`
    : 'Restore a backup.';
  return {
    ...found,
    exitCode: Exit.no,
    verdict: `${message} Nothing was changed. ${advice}`,
    findings: [...found.findings, finding('no-repair', message, { file: diagnosis.input.path })],
    next: canSalvage ? [repairCommand(diagnosis, '--salvage', options)] : [],
  };
}

export function presentUnneeded<Result extends CheckResult>(
  found: Report<Result>,
  request: CutRequest | undefined,
): Report<Result> {
  if (!request) return found;
  const limit = 'time' in request ? formatTime(1000 * request.time) : 'that offset';
  return {
    ...found,
    verdict: `Nothing in this log comes after ${limit}, so it is left as it is. ${found.verdict}`,
  };
}

function costOfCut({ diagnosis, repairs }: CheckOutcome, plan: RepairPlan): string {
  const { cut, salvageKeeps, fixKeeps } = repairs;
  if (plan.lostBytes === 0)
    return plan.isHarmless ? 'Nothing is lost.' : 'Nothing is dropped, but the repair is not proved.';
  if (plan.isHarmless && cut)
    return `Only the unfinished end (${formatSize(plan.lostBytes)}) is lost: no committed command.`;
  const lost = `The cut drops ${formatSize(plan.lostBytes)}, with ${plural(diagnosis.tally.commands - plan.commands, 'whole command')}.`;
  const isAtDamage = cut !== null && plan.commands === fixKeeps;
  return isAtDamage && salvageKeeps > fixKeeps
    ? `${lost} --salvage would keep ${formatCount(salvageKeeps - fixKeeps)} of those.`
    : lost;
}

function caveats({ repairs }: CheckOutcome, { plan, request }: PlannedRepair): string[] {
  const { cut, isCutShort, isHarmless, fixKeeps } = repairs;
  const stopsEarly = request !== undefined && cut !== null && !isHarmless && plan.commands === fixKeeps;
  return [
    ...(isCutShort && plan.commands >= fixKeeps ? [CUT_SHORT] : []),
    ...(stopsEarly
      ? ['Damage ends the log before the point asked for; to reach that, run --salvage first.']
      : []),
  ];
}

function flagsOf({ salvage, truncateToTimestamp, truncateToOffset }: CheckAofOptions): string[] {
  if (truncateToOffset !== undefined) return ['--truncate-to-offset', truncateToOffset];
  if (truncateToTimestamp !== undefined) return ['--truncate-to-timestamp', String(truncateToTimestamp)];
  return [salvage ? '--salvage' : '--fix'];
}

/** A plan in words, and `cost`: what it loses, in a sentence or two. */
export function presentPlan<Result extends CheckResult>(
  outcome: CheckOutcome,
  found: Report<Result>,
  planned: PlannedRepair,
): Pick<Proposal<Result>, 'report' | 'flags' | 'done'> & { cost: string } {
  const { diagnosis, options, repairs } = outcome;
  const { isDamaged } = repairs;
  const { plan, isSalvage } = planned;
  const losses = isSalvage ? salvageLosses(diagnosis, plan.commands) : null;
  const cost = [
    losses ? costOfSalvage(plan, losses.loss) : costOfCut(outcome, plan),
    ...caveats(outcome, planned),
  ].join(' ');
  const kept = holdings(diagnosis, plan.commands);
  const noun = nounOf(diagnosis);
  const steps = plan.steps.map(describeStep);
  const report: Report<Result> = {
    ...found,
    status: isDamaged ? 'damaged' : 'planned',
    verdict: `${isDamaged ? `A server will not load this ${noun} whole. ` : ''}The plan keeps ${kept}. ${cost}`,
    // A flush that the plan cuts off is no longer worth a warning; the recheck repeats those that stay.
    findings: [
      ...found.findings.filter(({ code }) => code !== 'aof-flush' && code !== 'rdb-no-checksum'),
      ...(losses?.warnings ?? []),
    ],
    result: {
      ...found.result,
      plan: { steps, commandsKept: plan.commands, losesCommittedData: !plan.isHarmless },
      ...(losses && { loss: losses.loss }),
    },
    sections: [
      ...(isDamaged ? found.sections : []),
      ...(losses?.sections ?? []),
      { title: 'Plan', lines: steps },
    ],
    next: [],
  };
  const allowed = (options.allowCommands ?? []).flatMap((name) => ['--allow-command', displayName(name)]);
  const verdict = `${options.output ?? `The ${noun}`} now holds ${kept}, and passes the check. ${cost}`;
  return {
    report,
    flags: [...flagsOf(options), ...allowed],
    done: { status: isDamaged ? 'repaired' : 'done', verdict },
    cost,
  };
}

/** For a repaired input that still has errors which are not damage. */
export function presentLasting<Result extends CheckResult>(
  done: Report<Result>,
  lasting: Finding[],
  cost: string,
): Report<Result> {
  return {
    ...done,
    verdict: `The damage is repaired. ${cost} What remains is not damage, and no repair changes it.`,
    exitCode: exitCodeOf(lasting),
    findings: [...lasting, ...done.findings],
  };
}
