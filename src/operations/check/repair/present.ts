import type { CutRequest } from '../../../aof/cut.js';
import type { RepairPlan } from '../../../diagnosis/repair/plan.js';
import { Exit, exitCodeOf, finding, type Finding, type FindingCode } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import { formatCount, formatSize, formatTime, plural } from '../../../model/text.js';
import { beforeStart } from '../../shared/change/carry-out.js';
import type { Proposal } from '../../shared/change/proposal.js';
import {
  describeObstacle,
  isWorthSalvage,
  lastResort,
  repairCommand,
} from '../../shared/findings/repair-advice.js';
import type { CheckAofOptions } from '../options.js';
import { alreadyGone, CUT_SHORT, holdings, nounOf } from '../present.js';
import type { CheckOutcome, CheckResult } from '../result.js';
import { costOfSalvage, salvageLosses } from './losses.js';
import { partialKeysInShort } from './partial-keys.js';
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
    : lastResort(
        !isSalvage && repairs.noSalvage?.kind === 'only-partial-keys' ? repairs.noSalvage : obstacle,
      );
  return {
    ...found,
    exitCode: Exit.no,
    verdict: `${message} Nothing was changed. ${advice}`,
    findings: [...found.findings, finding('no-repair', message, { file: diagnosis.input.path })],
    next: canSalvage ? [repairCommand(diagnosis, '--salvage', options)] : found.next,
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
  if (plan.lostBytes === 0 && repairs.isHarmless && !plan.isHarmless)
    return 'No key is lost, but the result is only for a server outside cluster mode.';
  if (plan.lostBytes === 0)
    return plan.isHarmless ? 'Nothing is lost.' : 'Nothing is dropped, but the repair is not proved.';
  if (plan.isHarmless && cut) {
    const end = `Only the unfinished end (${formatSize(plan.lostBytes)}) is dropped`;
    if (salvageKeeps > fixKeeps) return `${end}. It lacks only its line end, which --salvage would add.`;
    return repairs.zeroedBytes > 0 ? `${end}.` : `${end}, and it holds no committed command.`;
  }
  const lost = `The cut drops ${formatSize(plan.lostBytes)}, with ${plural(diagnosis.tally.commands - plan.commands, 'whole command')}.`;
  const isAtDamage = cut !== null && plan.commands === fixKeeps;
  return isAtDamage && salvageKeeps > fixKeeps
    ? `${lost} --salvage would keep ${formatCount(salvageKeeps - fixKeeps)} of those.`
    : lost;
}

function caveats({ repairs }: CheckOutcome, { plan, request }: PlannedRepair): string[] {
  const { cut, isCutShort, isHarmless, fixKeeps, zeroedBytes } = repairs;
  const stopsEarly = request !== undefined && cut !== null && !isHarmless && plan.commands === fixKeeps;
  return [
    ...(isCutShort && plan.commands >= fixKeeps ? [CUT_SHORT] : []),
    ...(zeroedBytes > 0 && plan.commands >= fixKeeps ? [alreadyGone(zeroedBytes)] : []),
    ...(stopsEarly
      ? ['Damage ends the log before the point asked for; to reach that, run --salvage first.']
      : []),
  ];
}

function flagsOf({
  salvage,
  dropCommands = [],
  truncateToTimestamp,
  truncateToOffset,
}: CheckAofOptions): string[] {
  if (dropCommands.length > 0) return dropCommands.flatMap((name) => ['--drop-command', name]);
  if (truncateToOffset !== undefined) return ['--truncate-to-offset', truncateToOffset];
  if (truncateToTimestamp !== undefined) return ['--truncate-to-timestamp', String(truncateToTimestamp)];
  return [salvage ? '--salvage' : '--fix'];
}

const salvageFlagsOf = ({ partialKeys, lossList }: CheckAofOptions): string[] => [
  ...(partialKeys ? ['--partial-keys'] : []),
  ...(lossList === undefined ? [] : ['--loss-list', lossList]),
];

/** Warnings that a plan may put an end to. The recheck repeats those that stay. */
const OUTDATED: FindingCode[] = [
  'aof-flush',
  'aof-line-end',
  'rdb-no-checksum',
  'manifest-orphan-part',
  'command-failed',
];

/** A plan in words, and `cost`: what it loses, in a sentence or two. */
export function presentPlan<Result extends CheckResult>(
  outcome: CheckOutcome,
  found: Report<Result>,
  planned: PlannedRepair,
): Pick<Proposal<Result>, 'report' | 'flags' | 'flagsKeepingMore' | 'done'> & { cost: string } {
  const { diagnosis, options, repairs } = outcome;
  const { isDamaged } = repairs;
  const { plan, isSalvage, request } = planned;
  const losses = isSalvage ? salvageLosses(diagnosis, plan.commands) : null;
  const cost = [
    losses ? costOfSalvage(plan, losses.loss) : costOfCut(outcome, plan),
    ...(losses ? partialKeysInShort(diagnosis) : []),
    ...caveats(outcome, planned),
  ].join(' ');
  const kept = holdings(diagnosis, plan.commands);
  const noun = nounOf(diagnosis);
  const steps = plan.steps.map(describeStep);
  const report: Report<Result> = {
    ...found,
    status: isDamaged ? 'damaged' : 'planned',
    verdict: `${isDamaged ? `A server will not load this ${noun} whole. ` : ''}The plan keeps ${kept}. ${cost}`,
    findings: [...found.findings.filter(({ code }) => !OUTDATED.includes(code)), ...(losses?.warnings ?? [])],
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
  const start =
    options.output === undefined
      ? ` Now ${beforeStart(diagnosis.input)}start the server${diagnosis.kind === 'log' ? ', with "appendonly yes"' : ''}.`
      : '';
  const verdict = `${options.output ?? `The ${noun}`} now holds ${kept}, and passes the check. ${cost}${start}`;
  return {
    report,
    flags: [...flagsOf(options), ...salvageFlagsOf(options)],
    flagsKeepingMore: !isSalvage && !request && isWorthSalvage(repairs) ? ['--salvage'] : undefined,
    done: { status: isDamaged || (!request && plan.changes.length > 0) ? 'repaired' : 'done', verdict },
    cost,
  };
}

/** For a report whose losses were also written to `path`. */
export function presentLossList<Result extends CheckResult>(
  report: Report<Result>,
  path: string,
): Report<Result> {
  return {
    ...report,
    result: { ...report.result, lossList: path },
    sections: [...report.sections, { title: 'Every loss and suspect', facts: [['Listed in', path]] }],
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
    verdict: `The repair is done. ${cost} What remains is not damage, and no repair changes it: see to it before you start the server.`,
    exitCode: exitCodeOf(lasting),
    findings: [...lasting, ...done.findings],
  };
}
