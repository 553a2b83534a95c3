import { basename } from 'node:path';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import type { RepairPlan } from '../../../diagnosis/repair/plan.js';
import { keyCount } from '../../../diagnosis/snapshot.js';
import { finding, type Finding } from '../../../model/finding.js';
import type { Section } from '../../../model/report.js';
import { formatCount, formatSize, plural, printable, toJsonBytes } from '../../../model/text.js';
import { describeManifestDoubt } from '../../shared/findings/manifest-findings.js';
import type { LossReport } from '../result.js';
import { commandFacts, logLosses } from './log-losses.js';
import type { DroppedRange } from './part-losses.js';
import { partialKeyLosses } from './partial-keys.js';
import { keyFacts, snapshotLosses } from './snapshot-losses.js';

const MOST_ROWS = 20;

function manifestWarnings({ manifest, input: { path: file } }: Diagnosis): Finding[] {
  if (!manifest) return [];
  const { doubt, missing } = manifest;
  return [
    ...(doubt
      ? [
          finding('salvage-unverified', `The new manifest is a guess: ${describeManifestDoubt(doubt)}.`, {
            file,
          }),
        ]
      : []),
    ...missing.map(({ name }) =>
      finding(
        'data-left-out',
        `All that ${name} held is lost, and later commands may act on keys that are no longer there.`,
        { file },
      ),
    ),
  ];
}

function describeHits({ hit }: DroppedRange): string {
  const names = hit
    .slice(0, 3)
    .map(({ command, key }) => [command, key && printable(key, 40)].filter(Boolean).join(' '));
  return hit.length === 0 ? 'nothing readable' : `${names.join(', ')}${hit.length > 3 ? ', ...' : ''}`;
}

function droppedTable(ranges: DroppedRange[]): Section {
  return {
    title: `Dropped${ranges.length > MOST_ROWS ? ` (the first ${MOST_ROWS}; --json lists more)` : ''}`,
    head: ['file', 'offset', 'bytes', 'known to be hit'],
    rows: ranges
      .slice(0, MOST_ROWS)
      .map((range) => [
        basename(range.file),
        String(range.offset),
        formatCount(range.length),
        describeHits(range),
      ]),
  };
}

/** Joins the losses of every snapshot and log in the input. */
export function salvageLosses(
  diagnosis: Diagnosis,
  commandsKept: number,
): { loss: LossReport; warnings: Finding[]; sections: Section[] } {
  const { parts, manifest, tally, kind, unwantedCommands } = diagnosis;
  const losses = parts.flatMap((part) => [snapshotLosses(part), logLosses(part)]);
  const ranges = losses.flatMap((each) => each.ranges);
  const warnings = [...losses.flatMap((each) => each.warnings), ...manifestWarnings(diagnosis)];
  const completed = parts.filter(({ completion }) => completion).length;
  const unwanted = unwantedCommands.reduce((sum, { count }) => sum + count, 0);
  const snapshot = parts[0]?.snapshot ?? null;
  const partialKeys = partialKeyLosses(diagnosis);
  const loss: LossReport = {
    ranges: ranges.map((range) => ({
      ...range,
      hit: range.hit.map(({ key, ...rest }) => ({ ...rest, key: key && toJsonBytes(key) })),
    })),
    missingParts: manifest?.missing.map(({ name }) => name) ?? [],
    commandsDropped: tally.commands + completed + unwanted - commandsKept,
    commandsKept,
    keysKept: keyCount(snapshot),
    keysMissing: snapshot?.state === 'damaged' ? snapshot.salvage.missingKeys : 0,
    partialKeys,
    suspectKeys: [
      ...partialKeys.flatMap(({ db, key, isKept }) => (isKept ? { db, key } : [])),
      ...warnings.flatMap(({ code, db, key }) =>
        key === undefined || code !== 'salvage-unverified' ? [] : { db, key },
      ),
      ...losses.flatMap(({ moreSuspects = [] }) =>
        moreSuspects.map(({ db, key }) => ({ db, key: toJsonBytes(key) })),
      ),
    ],
  };
  const facts = [
    ...(snapshot ? keyFacts(snapshot, loss) : []),
    ...(kind === 'log' ? commandFacts(loss) : []),
  ];
  return { loss, warnings, sections: [{ title: 'Kept and lost', facts }, droppedTable(ranges)] };
}

export function costOfSalvage(
  { lostBytes, isHarmless }: RepairPlan,
  { keysMissing, missingParts, commandsDropped }: LossReport,
): string {
  if (isHarmless) return 'Nothing is dropped.';
  const keys = keysMissing === null ? 'an unknown number of keys' : `at least ${plural(keysMissing, 'key')}`;
  const lost = [
    ...(lostBytes > 0
      ? [
          `${formatSize(lostBytes)}${commandsDropped > 0 ? `, with ${plural(commandsDropped, 'whole command')}` : ' of damaged data'}`,
        ]
      : []),
    ...(keysMissing === 0 ? [] : [keys]),
    ...missingParts,
  ];
  return lost.length > 0
    ? `Lost: ${lost.join('; ')}.`
    : 'Nothing is dropped, but what is kept is not proved.';
}
