import type { Edit } from '../../io/edits.js';
import { salvageEdits } from '../../rdb/salvage/edits.js';
import type { Diagnosis } from '../diagnose.js';
import type { RepairOptions } from '../repair-options.js';
import type { PartDiagnosis } from '../part.js';
import { changeOfPart, exactSteps, manifestPlan } from './changes.js';
import type { RepairPlan, RepairStep } from './plan.js';

/** What drops the damaged ranges, less a last one that can be completed. */
function droppingEdits({ log, completion }: PartDiagnosis): Edit[] {
  const edits = log?.edits ?? [];
  if (!completion) return edits;
  const { start } = completion.range;
  return edits
    .filter(({ offset }) => offset < start)
    .map((edit) => ({ ...edit, length: Math.min(edit.length, start - edit.offset) }));
}

function planPart(part: PartDiagnosis): Pick<RepairPlan, 'changes' | 'steps' | 'lostBytes'> {
  const { name, source, snapshot, log, completion } = part;
  let edits = droppingEdits(part);
  const steps = exactSteps(part, edits);
  const lostInLog = edits.reduce((sum, { length }) => sum + length, 0);
  let lostBytes = lostInLog;
  const ranges = (log?.rangeCount ?? 0) - (completion ? 1 : 0);
  if (snapshot?.state === 'damaged') {
    const { end, version, salvage } = snapshot;
    edits = [...salvageEdits(source, end, version, salvage.segments), ...edits];
    lostBytes += salvage.lostBytes;
    steps.push({ kind: 'rewrite-snapshot', name, keys: salvage.keys, lostBytes: salvage.lostBytes });
  }
  if (ranges > 0) steps.push({ kind: 'drop-ranges', name, ranges, lostBytes: lostInLog });
  if (completion) {
    edits = [...edits, completion.edit];
    steps.push({ kind: 'complete-command', name, offset: completion.range.commandOffset });
  }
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
      steps: [
        ...manifest.missing.map(({ name }): RepairStep => ({ kind: 'skip-missing-part', name })),
        ...steps,
      ],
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
