import type { CutRequest } from '../../aof/cut.js';
import { Resources } from '../../io/folder.js';
import { Exit, exitCodeOf, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatCount, formatSize, formatTime, plural } from '../../model/text.js';
import { carryOut } from '../shared/change/carry-out.js';
import type { Proposal } from '../shared/change/proposal.js';
import type { CheckAofOptions } from './options.js';
import { diagnoseLog, diagnoseSnapshot, type Diagnosis } from '../../diagnosis/diagnose.js';
import { findingsOf } from '../shared/findings/findings.js';
import { repairOptionsOf, type RepairOptions } from '../../diagnosis/repair-options.js';
import { allowFlags, CUT_SHORT, holdings, repairCommand } from './present.js';
import { parsePosition, type Input } from '../../input/input.js';
import type { Plan } from '../../diagnosis/repair/changes.js';
import { planCut, restoredInput } from '../../diagnosis/repair/cut-plan.js';
import { salvageLosses, type LossReport } from '../../diagnosis/repair/losses.js';
import { planSalvage } from '../../diagnosis/repair/salvage-plan.js';

/** Errors that are not damage. No repair is meant to cure them, so they are reported again after one. */
const isLasting = ({ code }: Finding): boolean =>
  ['target-cannot-load', 'format-unsupported', 'command-unsupported'].includes(code);

function cutRequestOf(
  diagnosis: Diagnosis,
  { truncateToTimestamp, truncateToOffset }: CheckAofOptions,
): CutRequest | undefined {
  if (truncateToOffset !== undefined)
    return { position: parsePosition(restoredInput(diagnosis), truncateToOffset) };
  return truncateToTimestamp === undefined ? undefined : { time: truncateToTimestamp };
}

function flagsOf({ salvage, truncateToTimestamp, truncateToOffset }: CheckAofOptions): string[] {
  if (truncateToOffset !== undefined) return ['--truncate-to-offset', truncateToOffset];
  if (truncateToTimestamp !== undefined) return ['--truncate-to-timestamp', String(truncateToTimestamp)];
  return [salvage ? '--salvage' : '--fix'];
}

function noRepair(
  diagnosis: Diagnosis,
  found: Report,
  repairs: RepairOptions,
  why: string,
  salvage: boolean,
): Report {
  const canSalvage = !salvage && !repairs.noSalvage;
  const message = `${salvage ? '--salvage' : '--fix'} cannot repair this: ${why}.`;
  const advice = canSalvage
    ? `--salvage keeps ${holdings(diagnosis, repairs.salvageKeeps)}.`
    : 'Restore a backup.';
  return {
    ...found,
    exitCode: Exit.no,
    verdict: `${message} Nothing was changed. ${advice}`,
    findings: [...found.findings, finding('no-repair', message, { file: diagnosis.input.path })],
    next: canSalvage ? [repairCommand(diagnosis, '--salvage')] : [],
  };
}

/** What a cut costs, in a sentence or two. */
function costOfCut(diagnosis: Diagnosis, plan: Plan, { cut, salvageKeeps, fixKeeps }: RepairOptions): string {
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

function costOfSalvage({ lostBytes }: Plan, { keysMissing, missingParts }: LossReport): string {
  const keys = keysMissing === null ? 'an unknown number of keys' : `at least ${plural(keysMissing, 'key')}`;
  const lost = [
    ...(lostBytes > 0 ? [`${formatSize(lostBytes)} of damaged data`] : []),
    ...(keysMissing === 0 ? [] : [keys]),
    ...missingParts,
  ];
  return lost.length > 0
    ? `Lost: ${lost.join('; ')}.`
    : 'Nothing is dropped, but what is kept is not proved.';
}

function recheck(diagnosis: Diagnosis, result: Input, lasting: Finding[]): Finding[] {
  const resources = new Resources();
  try {
    const findings = findingsOf(
      (diagnosis.kind === 'log' ? diagnoseLog : diagnoseSnapshot)(result, diagnosis.options, resources),
    );
    lasting.push(...findings.filter(isLasting));
    return findings.filter((each) => !isLasting(each));
  } finally {
    resources.close();
  }
}

/** Plans the repair that the options ask for, and takes it through the guards. `found` is the plain check. */
export async function repair(diagnosis: Diagnosis, found: Report, options: CheckAofOptions): Promise<Report> {
  const repairs = repairOptionsOf(diagnosis);
  const { isDamaged } = repairs;
  const salvage = Boolean(options.salvage) && isDamaged && !repairs.isHarmless;
  const why = salvage ? repairs.noSalvage : repairs.noFix;
  if (isDamaged && why) return noRepair(diagnosis, found, repairs, why, salvage);
  if (!isDamaged && found.exitCode === Exit.unsupported) return found;
  const request = cutRequestOf(diagnosis, options);
  if (request && diagnosis.owner && !diagnosis.owner.isLast) {
    const advice = `Name the manifest, so that the later parts go too: ${diagnosis.owner.manifest}`;
    throw new Failure('usage', 'Cutting only this part would leave a gap in the log.', {
      file: diagnosis.input.path,
      advice,
    });
  }
  const plan = salvage ? planSalvage(diagnosis, repairs) : planCut(diagnosis, repairs, request);
  if (plan.changes.length === 0 && options.output === undefined) {
    const limit = request && ('time' in request ? formatTime(1000 * request.time) : 'that offset');
    return limit
      ? {
          ...found,
          verdict: `Nothing in this log comes after ${limit}, so it is left as it is. ${found.verdict}`,
        }
      : found;
  }
  const losses = salvage ? salvageLosses(diagnosis, plan.commands) : null;
  const stopsEarly =
    request !== undefined &&
    repairs.cut !== null &&
    !repairs.isHarmless &&
    plan.commands === repairs.fixKeeps;
  const cost = [
    losses ? costOfSalvage(plan, losses.loss) : costOfCut(diagnosis, plan, repairs),
    ...(repairs.isCutShort && plan.commands >= repairs.fixKeeps ? [CUT_SHORT] : []),
    ...(stopsEarly
      ? ['Damage ends the log before the point asked for; to reach that, run --salvage first.']
      : []),
  ].join(' ');
  const kept = holdings(diagnosis, plan.commands);
  // A flush that the plan cuts off is no longer worth a warning; the recheck repeats those that stay.
  const findings = [
    ...found.findings.filter(({ code }) => code !== 'aof-flush' && code !== 'rdb-no-checksum'),
    ...(losses?.warnings ?? []),
  ];
  const lasting: Finding[] = [];
  const noun = diagnosis.kind === 'log' ? 'AOF' : 'snapshot';
  const proposal: Proposal = {
    ...plan,
    report: {
      ...found,
      status: isDamaged ? 'damaged' : 'planned',
      verdict: `${isDamaged ? `A server will not load this ${noun} whole. ` : ''}The plan keeps ${kept}. ${cost}`,
      findings,
      result: {
        ...found.result,
        plan: { steps: plan.steps, commandsKept: plan.commands, losesCommittedData: !plan.isHarmless },
        ...(losses && { loss: losses.loss }),
      },
      sections: [
        ...(isDamaged ? found.sections : []),
        ...(losses?.sections ?? []),
        { title: 'Plan', lines: plan.steps },
      ],
      next: [],
    },
    flags: [...flagsOf(options), ...allowFlags(diagnosis)],
    recheck: (result) => recheck(diagnosis, result, lasting),
    done: {
      status: isDamaged ? 'repaired' : 'done',
      verdict: `${options.output ?? `The ${noun}`} now holds ${kept}, and passes the check. ${cost}`,
    },
  };
  const report = await carryOut(diagnosis.input, proposal, options);
  if (!('repaired' in report.result)) return report;
  const repaired = (report.result.repaired as Finding[]).filter((each) => !isLasting(each));
  const result = { ...report.result, repaired, ...(diagnosis.kind === 'log' && { commands: plan.commands }) };
  if (lasting.length === 0) return { ...report, result };
  const verdict = `The damage is repaired. ${cost} What remains is not damage, and no repair changes it.`;
  return {
    ...report,
    result,
    verdict,
    exitCode: exitCodeOf(lasting),
    findings: [...lasting, ...report.findings],
  };
}
