import type { PartDiagnosis } from '../../../diagnosis/part.js';
import type { DamagedSnapshot, SnapshotDiagnosis } from '../../../diagnosis/snapshot.js';
import { aboutKey, finding, type Finding } from '../../../model/finding.js';
import { formatCount, plural, quoted } from '../../../model/text.js';
import { MOST_LISTED } from '../../../rdb/check/scan.js';
import type { UnsureDatabase } from '../../../rdb/salvage/databases.js';
import { rangesAround, type ForeignEvidence, type SuspectReason } from '../../../rdb/salvage/reading.js';
import type { DamagedSnapshotRange } from '../../../rdb/salvage/salvage.js';
import type { SuspectKey } from '../../../rdb/salvage/suspects.js';
import type { LossReport } from '../result.js';
import type { DroppedRange, PartLosses } from './part-losses.js';
import { partialKeyWarnings } from './partial-keys.js';

/** Suspects that get a warning each. */
const MOST_NAMED = 20;

const EVIDENCE_IN_WORDS: Record<ForeignEvidence, string> = {
  seams: 'the records break at a sector boundary on both sides',
  'repeated-keys': 'it holds keys that also stand elsewhere',
  surplus: 'with it the database has more keys than the snapshot counted',
  'expired-keys': 'its keys had expired before this snapshot was begun',
  'database-order': 'it selects a database out of turn',
  'other-snapshot': "it holds another snapshot's start or end",
  'other-names': 'its names are unlike those around it',
};

const REASON_IN_WORDS: Record<SuspectReason, string> = {
  'next-to-damage': 'the damage may reach into it',
  'maybe-foreign': 'it may be left from an earlier file',
  repeated: 'it stands in the file twice, and the other copy may be the right one',
  'zeroed-sector': 'its value holds a whole sector of zeros',
  unusual: 'it is unlike the other keys',
  'database-unsure': 'it may belong to another database',
};

const PLACING_IN_WORDS: Record<UnsureDatabase['how'], (db: number) => string> = {
  'maybe-lost': (db) =>
    `The damage may have hidden the start of a database. The keys after it are put in database ${db}.`,
  merged: (db) =>
    `The damage has hidden the start of a database, and nothing shows its number. Its keys are put in database ${db}, with those before them.`,
  guessed: (db) =>
    `The damage has hidden the start of a database. Its keys are put in database ${db}, the first free number, which is a guess.`,
};

function foreignWarning(file: string, { start, end, foreign }: DamagedSnapshotRange): Finding[] {
  if (!foreign) return [];
  const why = foreign.evidence.map((each) => EVIDENCE_IN_WORDS[each]).join('; ');
  const message = `A stretch of ${plural(foreign.keys, 'key')} comes from another snapshot: ${why}. It is left out. The keys that stood in its place are lost.`;
  return [finding('salvage-foreign-data', message, { file, offset: start, length: end - start })];
}

interface Suspects {
  /** Up to `MOST_LISTED`. */
  listed: SuspectKey[];
  count: number;
  /** The first that may be left from an earlier file, and how many do. */
  maybeForeign: { offset: number; count: number } | undefined;
}

function suspectsOf({ salvage }: DamagedSnapshot): Suspects {
  const suspects: Suspects = { listed: [], count: 0, maybeForeign: undefined };
  const inStretches: SuspectKey[] = [];
  for (const suspect of salvage.suspects()) {
    const { reason, offset } = suspect;
    suspects.count++;
    if (reason === 'maybe-foreign') (suspects.maybeForeign ??= { offset, count: 0 }).count++;
    // A long stretch must not crowd out the keys that are suspect by themselves.
    const list = reason === 'maybe-foreign' || reason === 'database-unsure' ? inStretches : suspects.listed;
    if (list.length < MOST_LISTED) list.push(suspect);
  }
  return { ...suspects, listed: [...suspects.listed, ...inStretches].slice(0, MOST_LISTED) };
}

function suspectWarnings(file: string, { listed, count, maybeForeign }: Suspects): Finding[] {
  const warnings = listed.slice(0, MOST_NAMED).map(({ db, key, offset, reason }) => {
    const message = `Key ${quoted(key)} in database ${db} is kept, but is suspect: ${REASON_IN_WORDS[reason]}.`;
    return finding('salvage-unverified', message, { file, offset, ...aboutKey(db, key) });
  });
  if (maybeForeign) {
    const message = `${plural(maybeForeign.count, 'key')} may be left from an earlier file. The evidence is thin, so they are kept, and named as suspect.`;
    warnings.unshift(finding('salvage-foreign-data', message, { file, offset: maybeForeign.offset }));
  }
  if (count > MOST_NAMED) {
    const message = `${formatCount(count)} keys are suspect in all, and only ${MOST_NAMED} are named here.`;
    warnings.push(
      finding('salvage-unverified', message, { file, advice: '--loss-list FILE lists them all.' }),
    );
  }
  return warnings;
}

function unprovedWarning(file: string, { scan, salvage: { keys } }: DamagedSnapshot): Finding[] {
  if (scan?.checksum === 'valid' || keys === 0) return [];
  const message = `The checksum cannot vouch for the ${plural(keys, 'key')} kept. Each reads well, but a changed byte in a name or a value would not show.`;
  const advice = 'Compare with an older backup if you have one: kvtool diff.';
  return [finding('salvage-unverified', message, { file, advice })];
}

function mergeWarning(file: string, { salvage: { keysLostToMerges } }: DamagedSnapshot): Finding[] {
  if (keysLostToMerges === 0) return [];
  const message = `Left out: ${plural(keysLostToMerges, 'sound key')} whose database is lost, as the database before it has the same names.`;
  return [finding('salvage-database-unsure', message, { file, advice: '--loss-list FILE lists them all.' })];
}

function droppedRanges(file: string, { damage, salvage }: DamagedSnapshot): DroppedRange[] {
  const kept = new Map(
    salvage.keepsPartialKeys ? salvage.partialKeys.map((each) => [each.offset, each.segments]) : [],
  );
  return damage.ranges
    .slice(0, MOST_LISTED)
    .flatMap(({ start, end, db, key }) =>
      rangesAround(start, end, kept.get(start) ?? []).map((lost) => ({
        file,
        offset: lost.start,
        length: lost.end - lost.start,
        hit: key ? [{ db, key }] : [],
      })),
    )
    .slice(0, MOST_LISTED);
}

export function snapshotLosses(part: PartDiagnosis): PartLosses {
  const { source, snapshot } = part;
  if (snapshot?.state !== 'damaged') return { ranges: [], warnings: [] };
  const file = source.name;
  const { damage, salvage } = snapshot;
  const suspects = suspectsOf(snapshot);
  const warnings = [
    ...damage.ranges.flatMap((range) => foreignWarning(file, range)).slice(0, MOST_LISTED),
    ...partialKeyWarnings(part),
    ...unprovedWarning(file, snapshot),
    ...salvage.unsureDatabases
      .slice(0, MOST_LISTED)
      .map(({ db, offset, how }) =>
        finding('salvage-database-unsure', PLACING_IN_WORDS[how](db), { file, offset, db }),
      ),
    ...mergeWarning(file, snapshot),
    ...suspectWarnings(file, suspects),
  ];
  return { ranges: droppedRanges(file, snapshot), warnings, moreSuspects: suspects.listed.slice(MOST_NAMED) };
}

/** The lines about keys under "Kept and lost". */
export function keyFacts(
  snapshot: SnapshotDiagnosis,
  { keysKept, keysMissing }: LossReport,
): [string, string][] {
  const kept: [string, string] = ['Keys kept', formatCount(keysKept)];
  if (snapshot.state !== 'damaged') return [kept];
  const isMerged = snapshot.salvage.unsureDatabases.some(({ how }) => how === 'merged');
  const hidden =
    snapshot.damage.end === null
      ? ', and any database that began after the damage'
      : isMerged
        ? ', and more of a database whose count is lost'
        : '';
  const missing =
    keysMissing === null
      ? 'unknown: no size hint is left'
      : `${formatCount(keysMissing)} by the snapshot's own count${hidden}`;
  return [kept, ['Keys missing', missing]];
}
