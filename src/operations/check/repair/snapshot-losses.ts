import type { PartDiagnosis } from '../../../diagnosis/part.js';
import type { DamagedSnapshot, SnapshotDiagnosis } from '../../../diagnosis/snapshot.js';
import { aboutKey, finding, type Finding } from '../../../model/finding.js';
import { formatCount, plural, quoted } from '../../../model/text.js';
import type { LossReport } from '../result.js';
import type { PartLosses } from './part-losses.js';

function unprovedKeys(file: string, { scan, salvage }: DamagedSnapshot): Finding[] {
  const { keys, suspects, unsureDatabases } = salvage;
  if (scan?.checksum === 'valid' || keys === 0) return [];
  return [
    finding(
      'salvage-unverified',
      `The checksum cannot vouch for the ${plural(keys, 'key')} kept. Each reads well, but a changed byte in a name or a value would not show.`,
      { file, advice: 'Compare with an older backup if you have one: kvtool diff.' },
    ),
    ...suspects.map(({ db, key, offset }) =>
      finding(
        'salvage-unverified',
        `Key ${quoted(key)} in database ${db} is kept, but is suspect: the damage may reach into it.`,
        { file, offset, ...aboutKey(db, key) },
      ),
    ),
    ...unsureDatabases.map(({ db, offset }) =>
      finding(
        'salvage-database-unsure',
        `The damage may have hidden the start of a database. The keys after it are put in database ${db}.`,
        { file, offset, db },
      ),
    ),
  ];
}

export function snapshotLosses({ source, snapshot }: PartDiagnosis): PartLosses {
  if (snapshot?.state !== 'damaged') return { ranges: [], warnings: [] };
  const file = source.name;
  const ranges = snapshot.damage.ranges.map(({ start, end, db, key }) => ({
    file,
    offset: start,
    length: end - start,
    hit: key ? [{ db, key }] : [],
  }));
  return { ranges, warnings: unprovedKeys(file, snapshot) };
}

/** The lines about keys under "Kept and lost". */
export function keyFacts(
  snapshot: SnapshotDiagnosis,
  { keysKept, keysMissing }: LossReport,
): [string, string][] {
  const kept: [string, string] = ['Keys kept', formatCount(keysKept)];
  if (snapshot.state !== 'damaged') return [kept];
  const hidden = snapshot.damage.end === null ? ', and any database that began after the damage' : '';
  const missing =
    keysMissing === null
      ? 'unknown: no size hint is left'
      : `${formatCount(keysMissing)} by the snapshot's own count${hidden}`;
  return [kept, ['Keys missing', missing]];
}
