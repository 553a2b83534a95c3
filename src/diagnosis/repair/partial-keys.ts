import { withPartialKeys } from '../../rdb/salvage/salvage.js';
import type { Diagnosis } from '../diagnose.js';

/** The same diagnosis, for a salvage that keeps the readable elements of damaged keys. */
export function keepingPartialKeys(diagnosis: Diagnosis): Diagnosis {
  const parts = diagnosis.parts.map((part) => {
    const { snapshot } = part;
    if (snapshot?.state !== 'damaged') return part;
    return { ...part, snapshot: { ...snapshot, salvage: withPartialKeys(snapshot.salvage) } };
  });
  return { ...diagnosis, parts };
}
