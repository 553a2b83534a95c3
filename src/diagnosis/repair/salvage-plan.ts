import { formatSize, plural } from '../../model/text.js';
import { salvageEdits } from '../../rdb/salvage/plan.js';
import type { Diagnosis } from '../diagnose.js';
import type { RepairOptions } from '../repair-options.js';
import type { PartDiagnosis } from '../part.js';
import { changeOfPart, exactSteps, manifestPlan, type Plan } from './changes.js';

function planPart(part: PartDiagnosis): Pick<Plan, 'changes' | 'steps' | 'lostBytes'> {
  const { name, source, snapshot, log } = part;
  const steps = exactSteps(part);
  let edits = log?.edits ?? [];
  const lostInLog = edits.reduce((sum, { length }) => sum + length, 0);
  let lostBytes = lostInLog;
  if (snapshot?.state === 'damaged') {
    const { end, version, salvage } = snapshot;
    edits = [...salvageEdits(source, end, version, salvage.segments), ...edits];
    lostBytes += salvage.lostBytes;
    const dropping = salvage.lostBytes > 0 ? `, dropping ${formatSize(salvage.lostBytes)}` : '';
    steps.push(
      `Write the snapshot in ${name} anew with ${plural(salvage.keys, 'key')} and a new checksum${dropping}.`,
    );
  }
  if (log?.rangeCount) {
    steps.push(
      `Take ${plural(log.rangeCount, 'damaged stretch', 'damaged stretches')} (${formatSize(lostInLog)}) out of ${name}, and keep the commands around.`,
    );
  }
  return { changes: changeOfPart(part, edits), steps, lostBytes };
}

/** Drops only what is damaged, in every part. */
export function planSalvage(diagnosis: Diagnosis, { salvageKeeps, isHarmless }: RepairOptions): Plan {
  const { manifest, parts } = diagnosis;
  const plans = parts.map(planPart);
  if (manifest && (manifest.state !== 'sound' || manifest.missing.length > 0)) {
    const present = manifest.entries.filter((entry) => !manifest.missing.includes(entry));
    const { changes, steps } = manifestPlan(diagnosis, present);
    plans.unshift({
      changes,
      steps: [...manifest.missing.map(({ name }) => `Go on without ${name}, which is missing.`), ...steps],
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
