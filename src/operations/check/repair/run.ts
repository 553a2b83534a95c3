import type { CutRequest } from '../../../aof/cut.js';
import { withCures } from '../../../diagnosis/repair/cures.js';
import { planCut, restoredInput } from '../../../diagnosis/repair/cut-plan.js';
import type { RepairPlan } from '../../../diagnosis/repair/plan.js';
import { planSalvage } from '../../../diagnosis/repair/salvage-plan.js';
import type { RepairObstacle } from '../../../diagnosis/repair-options.js';
import { parsePosition } from '../../../input/input.js';
import { Failure } from '../../../model/finding.js';
import { wantsSalvage } from '../options.js';
import type { CheckOutcome } from '../result.js';

export interface PlannedRepair {
  kind: 'planned';
  isSalvage: boolean;
  plan: RepairPlan;
  /** Where the user asked to end the log. */
  request?: CutRequest;
}

export interface ImpossibleRepair {
  kind: 'impossible';
  isSalvage: boolean;
  obstacle: RepairObstacle;
}

export type RepairDecision = PlannedRepair | ImpossibleRepair | { kind: 'unneeded'; request?: CutRequest };

function cutRequestOf({ diagnosis, options }: CheckOutcome): CutRequest | undefined {
  const { truncateToTimestamp, truncateToOffset } = options;
  if (truncateToOffset !== undefined)
    return { position: parsePosition(restoredInput(diagnosis), truncateToOffset) };
  return truncateToTimestamp === undefined ? undefined : { time: truncateToTimestamp };
}

function requireReachable({ diagnosis, repairs: { cut } }: CheckOutcome, request: CutRequest): void {
  const { owner, input, parts } = diagnosis;
  if (owner && !owner.isLast) {
    throw new Failure('usage', 'Cutting only this part would leave a gap in the log.', {
      file: input.path,
      advice: `Name the manifest, so that the later parts go too: ${owner.manifest}`,
    });
  }
  if (!cut || !('position' in request)) return;
  const { part, offset } = request.position;
  if (part < cut.part || (part === cut.part && offset <= cut.range.start)) return;
  throw new Failure('input-damaged', 'The log is damaged before that offset.', {
    file: parts[cut.part].file.name,
    offset: cut.range.start,
    advice: 'Run --salvage first, and then look the offset up again.',
  });
}

/** Works out the repair that the options ask for. `hasVerdict` is false for an input that kvtool does not understand. */
export function decideRepair(outcome: CheckOutcome, hasVerdict: boolean): RepairDecision {
  const { diagnosis, repairs, options } = outcome;
  const { isDamaged } = repairs;
  const isSalvage =
    wantsSalvage(options) && isDamaged && (!repairs.isHarmless || repairs.salvageKeeps > repairs.fixKeeps);
  const obstacle = isSalvage ? repairs.noSalvage : repairs.noFix;
  if (isDamaged && obstacle) return { kind: 'impossible', isSalvage, obstacle };
  if (!isDamaged && !hasVerdict) return { kind: 'unneeded' };
  const request = cutRequestOf(outcome);
  if (request) requireReachable(outcome, request);
  const plan = withCures(
    diagnosis,
    isSalvage ? planSalvage(diagnosis, repairs) : planCut(diagnosis, repairs, request),
  );
  if (plan.changes.length === 0 && options.output === undefined) return { kind: 'unneeded', request };
  return { kind: 'planned', isSalvage, plan, request };
}
