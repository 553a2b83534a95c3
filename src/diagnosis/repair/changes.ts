import { formatManifest, type ManifestEntry } from '../../aof/manifest.js';
import { edited, replacement, type Edit } from '../../io/edits.js';
import { bufferSource } from '../../io/source.js';
import type { Change } from '../../journal/plan.js';
import type { Diagnosis } from '../diagnose.js';
import type { PartDiagnosis } from '../part.js';
import type { RepairPlan, RepairStep } from './plan.js';

/** The change to a part: its exact repairs, and then `edits`, whose offsets are those of the restored part. */
export function changeOfPart(
  { name, file, source, textDamage, snapshot }: PartDiagnosis,
  edits: Edit[],
): Change[] {
  const later = snapshot?.state === 'one-byte' ? [snapshot.repair.edit, ...edits] : edits;
  const restoring = textDamage.flatMap(({ edit }) => edit ?? []);
  if (restoring.length + later.length === 0) return [];
  if (restoring.length === 0 || (restoring.length === 1 && later.length === 0))
    return [{ kind: 'edit', name, edits: [...restoring, ...later] }];
  return [{ kind: 'edit', name, edits: [{ offset: 0, length: file.size, insert: edited(source, later) }] }];
}

export function exactSteps({ name, textDamage, snapshot }: PartDiagnosis): RepairStep[] {
  const steps = textDamage
    .filter(({ edit }) => edit)
    .map(({ kind }): RepairStep => ({ kind: 'restore-text', name, damage: kind }));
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
