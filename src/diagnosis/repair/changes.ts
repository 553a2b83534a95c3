import { formatManifest, type ManifestEntry } from '../../aof/manifest.js';
import { edited, replacement, type Edit, type Change } from '../../io/edits.js';
import { bufferSource } from '../../io/source.js';
import type { Diagnosis } from '../diagnose.js';
import type { PartDiagnosis } from '../part.js';
import type { RepairPlan, RepairStep } from './plan.js';

/** What puts back the wrong bytes in line ends, but for those that `edits` take out anyway. */
function lineEndEdits({ log }: PartDiagnosis, edits: Edit[]): Edit[] {
  let next = 0;
  return (log?.wrongLineEnds ?? []).flatMap(({ offset, original }) => {
    while (next < edits.length && edits[next].offset + edits[next].length <= offset) next++;
    return next < edits.length && edits[next].offset <= offset
      ? []
      : replacement(offset, 1, Buffer.of(original));
  });
}

/** The change to a part: its exact repairs, and then `edits`, whose offsets are those of the restored part. */
export function changeOfPart(part: PartDiagnosis, edits: Edit[]): Change[] {
  const { name, file, source, textDamage, snapshot } = part;
  const exact = [
    ...(snapshot?.state === 'one-byte' ? [snapshot.repair.edit] : []),
    ...lineEndEdits(part, edits),
  ];
  const later = [...edits, ...exact].sort((a, b) => a.offset - b.offset);
  const restoring = textDamage.flatMap(({ edit }) => edit ?? []);
  if (restoring.length + later.length === 0) return [];
  if (restoring.length === 0 || (restoring.length === 1 && later.length === 0))
    return [{ kind: 'edit', name, edits: [...restoring, ...later] }];
  return [{ kind: 'edit', name, edits: [{ offset: 0, length: file.size, insert: edited(source, later) }] }];
}

/** The steps of `changeOfPart` that are not among its `edits`. */
export function exactSteps(part: PartDiagnosis, edits: Edit[]): RepairStep[] {
  const { name, textDamage, snapshot } = part;
  const steps = textDamage
    .filter(({ edit }) => edit)
    .map(({ kind }): RepairStep => ({ kind: 'restore-text', name, damage: kind }));
  const bytes = lineEndEdits(part, edits).length;
  if (bytes > 0) steps.push({ kind: 'restore-line-ends', name, bytes });
  if (snapshot?.state !== 'one-byte') return steps;
  const { offset, found, original } = snapshot.repair;
  return [...steps, { kind: 'restore-byte', name, offset, found, original }];
}

/** Writes the manifest anew. */
export function manifestPlan(
  { input: { layout } }: Diagnosis,
  entries: ManifestEntry[],
): Pick<RepairPlan, 'changes' | 'steps'> {
  if (!layout) return { changes: [], steps: [] };
  const { manifest, manifestName: name } = layout;
  const bytes = formatManifest(entries);
  const change: Change = manifest
    ? { kind: 'edit', name, edits: [replacement(0, manifest.size, bytes)] }
    : { kind: 'create', name, content: bufferSource(name, bytes) };
  return {
    changes: [change],
    steps: [{ kind: 'write-manifest', name, parts: entries.map((entry) => entry.name) }],
  };
}
