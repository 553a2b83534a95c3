import { diagnose } from '../../../diagnosis/diagnose.js';
import type { Input } from '../../../input/input.js';
import { Resources } from '../../../io/folder.js';
import { Exit, type Finding, type FindingCode } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import { carryOut } from '../../shared/change/carry-out.js';
import { findingsOf } from '../../shared/findings/findings.js';
import { isAboutKeptCommand } from '../../shared/findings/unknown-commands.js';
import type { CheckOutcome, CheckResult } from '../result.js';
import {
  presentImpossible,
  presentLasting,
  presentLossList,
  presentPlan,
  presentUnneeded,
} from './present.js';
import { decideRepair, type PlannedRepair, type RepairDecision } from './run.js';
import { writeLossList } from './write-loss-list.js';

/** Errors that are not damage. Those that a repair does not cure are reported again after it. */
const LASTING: FindingCode[] = ['target-cannot-load', 'format-unsupported', 'command-unsupported'];

const isLasting = (found: Finding): boolean => LASTING.includes(found.code) || isAboutKeptCommand(found);

function recheck({ diagnosis, options }: CheckOutcome, repaired: Input): Finding[] {
  const resources = new Resources();
  try {
    const keepCommands = diagnosis.unknownCommands.map(({ name }) => name);
    return findingsOf(
      diagnose(diagnosis.kind, repaired, { ...diagnosis.options, keepCommands }, resources),
      options,
    );
  } finally {
    resources.close();
  }
}

async function carryOutPlan<Result extends CheckResult>(
  outcome: CheckOutcome,
  found: Report<Result>,
  planned: PlannedRepair,
): Promise<Report<Result>> {
  const { diagnosis, options } = outcome;
  const { changes, lostBytes, isHarmless, commands } = planned.plan;
  const { cost, ...wording } = presentPlan(outcome, found, planned);
  let lasting: Finding[] = [];
  const recheckDamage = (repaired: Input): Finding[] => {
    const findings = recheck(outcome, repaired);
    lasting = findings.filter(isLasting);
    return findings.filter((each) => !isLasting(each));
  };
  const proposal = { changes, lostBytes, isHarmless, recheck: recheckDamage, ...wording };
  const report = await carryOut(diagnosis.input, proposal, options);
  if (!report.result.repaired) return report;
  const isCured = (found: Finding): boolean =>
    found.code === 'target-cannot-load' && lasting.every(({ message }) => message !== found.message);
  const repaired = report.result.repaired.filter((each) => !isLasting(each) || isCured(each));
  const done = {
    ...report,
    result: { ...report.result, repaired, ...(diagnosis.kind === 'log' && { commands }) },
  };
  return lasting.length === 0 ? done : presentLasting(done, lasting, cost);
}

async function carryOutDecision<Result extends CheckResult>(
  outcome: CheckOutcome,
  found: Report<Result>,
  decision: RepairDecision,
): Promise<Report<Result>> {
  switch (decision.kind) {
    case 'impossible':
      return presentImpossible(outcome, found, decision);
    case 'unneeded':
      return presentUnneeded(found, decision.request);
    case 'planned':
      return carryOutPlan(outcome, found, decision);
  }
}

/** Plans the repair that the options ask for, and takes it through the guards. `found` is the plain check. */
export async function repair<Result extends CheckResult>(
  outcome: CheckOutcome,
  found: Report<Result>,
): Promise<Report<Result>> {
  const { diagnosis, options } = outcome;
  const hasVerdict = found.exitCode !== Exit.unsupported;
  const decision = decideRepair(outcome, hasVerdict);
  const hasList = decision.kind === 'planned' || (decision.kind === 'unneeded' && hasVerdict);
  if (options.lossList === undefined || !hasList) return carryOutDecision(outcome, found, decision);
  await writeLossList(diagnosis, options.lossList, options);
  return presentLossList(await carryOutDecision(outcome, found, decision), options.lossList);
}
