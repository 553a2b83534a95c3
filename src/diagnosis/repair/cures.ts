import { cureCommands } from '../../aof/write/cures.js';
import { edited, type Edit, type Change } from '../../io/edits.js';
import type { Source } from '../../io/source.js';
import type { Feature } from '../../model/releases/features.js';
import { featureObstacle } from '../../model/releases/server.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../../rdb/check/scan.js';
import { cureSnapshot, SNAPSHOT_CURES } from '../../rdb/write/cures.js';
import type { Diagnosis } from '../diagnose.js';
import { cureFor, isBeyondCure, type Cure } from '../obstacles.js';
import type { PartDiagnosis } from '../part.js';
import type { RepairPlan } from './plan.js';

/** A scan stops at the damage, so what a salvage keeps after it has not been looked at. */
function mayNeedCure({ server, obstacles }: Diagnosis, { source, snapshot }: PartDiagnosis): boolean {
  const isRefused = (feature: string): boolean => featureObstacle(server, feature as Feature) !== null;
  return (
    obstacles.some((found) => cureFor(found) && found.places[0].file === source.name) ||
    (snapshot?.state === 'damaged' && Object.keys(SNAPSHOT_CURES).some(isRefused))
  );
}

function cureFile(
  source: Source,
  { kind, server }: Diagnosis,
): { edits: Edit[]; counts: Map<Cure, number> }[] {
  const version = snapshotVersion(source);
  if (version === null) return [cureCommands(source, 0)];
  // A new checksum must never vouch for records that the old one did not.
  const scan = scanSnapshot(source, version);
  if (!isWhole(scan)) return [];
  return [cureSnapshot(source, version, server), ...(kind === 'log' ? [cureCommands(source, scan.end)] : [])];
}

/**
 * Adds to a plan the cures of what the server would still refuse or skip. They are worked out on each file as
 * the plan leaves it, so they never collide with a cut or a salvage.
 */
export function withCures(diagnosis: Diagnosis, plan: RepairPlan): RepairPlan {
  if (isBeyondCure(diagnosis.obstacles)) return plan;
  const [changes, steps] = [[...plan.changes], [...plan.steps]];
  for (const part of diagnosis.parts.filter((each) => mayNeedCure(diagnosis, each))) {
    const { name, file } = part;
    const earlier = changes.find((change) => change.name === name);
    if (earlier && earlier.kind !== 'edit') continue;
    const repaired = edited(file, earlier?.edits ?? []);
    const cured = cureFile(repaired, diagnosis);
    const edits = cured.flatMap((each) => each.edits);
    if (edits.length === 0) continue;
    for (const [cure, count] of cured.flatMap(({ counts }) => [...counts]))
      steps.push({ kind: 'cure', name, cure, count });
    const change: Change = { kind: 'edit', name, edits };
    if (!earlier) changes.push(change);
    else {
      const whole = { offset: 0, length: file.size, insert: edited(repaired, edits) };
      changes[changes.indexOf(earlier)] = { ...change, edits: [whole] };
    }
  }
  // A cluster node needs the record to hide, and later drop, the keys of an import that never ended.
  const needsConsent = steps.some((step) => step.kind === 'cure' && step.cure === 'drop-slot-import');
  return { ...plan, changes, steps, isHarmless: plan.isHarmless && !needsConsent };
}
