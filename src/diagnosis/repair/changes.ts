import { formatManifest, type ManifestEntry } from '../../aof/manifest.js';
import { edited, replacement, type Edit } from '../../io/edits.js';
import { bufferSource } from '../../io/source.js';
import type { Change } from '../../journal/plan.js';
import type { Diagnosis } from '../diagnose.js';
import type { PartDiagnosis } from '../part.js';
import { hexByte } from '../../operations/shared/findings/snapshot-findings.js';

/** A repair as it is worked out, before it is put to the user. */
export interface Plan {
  changes: Change[];
  /** One sentence for each thing it does. */
  steps: string[];
  lostBytes: number;
  /** Whole commands that remain. */
  commands: number;
  isHarmless: boolean;
}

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

export function exactSteps({ name, textDamage, snapshot }: PartDiagnosis): string[] {
  const steps = textDamage.flatMap(({ what, edit }) => (edit ? `Restore ${name}, which ${what}.` : []));
  if (snapshot?.state !== 'one-byte') return steps;
  const { offset, found, original } = snapshot.repair;
  return [
    ...steps,
    `Change the byte at offset ${offset} of ${name} from ${hexByte(found)} back to ${hexByte(original)}.`,
  ];
}

/** Writes the manifest anew. */
export function manifestPlan(
  { input: { layout } }: Diagnosis,
  entries: ManifestEntry[],
): Pick<Plan, 'changes' | 'steps'> {
  if (!layout) return { changes: [], steps: [] };
  const { manifest, manifestName: name } = layout;
  const bytes = formatManifest(entries);
  const change: Change = manifest
    ? { kind: 'edit', name, edits: [replacement(0, manifest.size, bytes)] }
    : { kind: 'create', name, content: bufferSource(name, bytes) };
  return {
    changes: [change],
    steps: [`Write ${name} anew, naming ${entries.map((entry) => entry.name).join(', ')}.`],
  };
}
