import { salvageEdits } from '../../rdb/salvage/plan.js';
import type { Diagnosis } from '../diagnose.js';
import type { RepairOptions } from '../repair-options.js';
import type { PartDiagnosis } from '../part.js';
import { changeOfPart, exactSteps, manifestPlan } from './changes.js';
import type { RepairPlan, RepairStep } from './plan.js';

function planPart(part: PartDiagnosis): Pick<RepairPlan, 'changes' | 'steps' | 'lostBytes'> {
  const { name, source, snapshot, log } = part;
  const steps = exactSteps(part);
  let edits = log?.edits ?? [];
  const lostInLog = edits.reduce((sum, { length }) => sum + length, 0);
  let lostBytes = lostInLog;
  if (snapshot?.state === 'damaged') {
    const { end, version, salvage } = snapshot;
    edits = [...salvageEdits(source, end, version, salvage.segments), ...edits];
    lostBytes += salvage.lostBytes;
    steps.push({ kind: 'rewrite-snapshot', name, keys: salvage.keys, lostBytes: salvage.lostBytes });
  }
  if (log?.rangeCount) steps.push({ kind: 'drop-ranges', name, ranges: log.rangeCount, lostBytes: lostInLog });
  return { changes: changeOfPart(part, edits), steps, lostBytes };
}

/** Drops only what is damaged, in every part. */
export function planSalvage(diagnosis: Diagnosis, { salvageKeeps, isHarmless }: RepairOptions): RepairPlan {
  const { manifest, parts } = diagnosis;
  const plans = parts.map(planPart);
  if (manifest && (manifest.state !== 'sound' || manifest.missing.length > 0)) {
    const present = manifest.entries.filter((entry) => !manifest.missing.includes(entry));
    const { changes, steps } = manifestPlan(diagnosis, present);
    plans.unshift({
      changes,
      steps: [...manifest.missing.map(({ name }): RepairStep => ({ kind: 'skip-missing-part', name })), ...steps],
      lostBytes: 0,
    });
  }
  return {
    changes: plans.flatMap(({ changes }) => changes),
    steps: plans.flatMap(({ steps }) => steps),
    lostBytes: plans.reduce((sum, { lostBytes }) => sum + lostBytes, 0),
    commands: salvageKeeps,
    isHarmless,
  };
}
