import type { DamagedLogRange } from '../../../aof/salvage/damage.js';
import type { PartDiagnosis } from '../../../diagnosis/part.js';
import { commandsLostIn } from '../../../diagnosis/repair/lost-commands.js';
import { finding, type Finding } from '../../../model/finding.js';
import { formatCount, quoted, toJsonBytes } from '../../../model/text.js';
import type { LossReport } from '../result.js';
import { foreignCommandWarnings } from './foreign-commands.js';
import type { PartLosses } from './part-losses.js';

function lostSelectAfterSnapshot({ source, snapshot, tally }: PartDiagnosis): Finding[] {
  if (snapshot?.state !== 'damaged' || snapshot.damage.end !== null || tally.commands === 0) return [];
  const message =
    'The damage runs from the snapshot into the commands, and may have held a SELECT. They begin in database 0.';
  return [finding('salvage-database-unsure', message, { file: source.name, offset: snapshot.end, db: 0 })];
}

function rangeWarnings({ source, tally }: PartDiagnosis, range: DamagedLogRange): Finding[] {
  const { mayHideSelect, overshoots, start, end, dbAtEnd: db } = range;
  const file = source.name;
  const findings: Finding[] = [];
  if (mayHideSelect) {
    const flush = tally.flushes.find(({ name, offset }) => name === 'flushdb' && offset >= end);
    const danger =
      flush?.db === db ? ` The FLUSHDB at offset ${flush.offset} would then empty the wrong one.` : '';
    const message = `The damaged range may have held a SELECT. The commands after it are taken to be for database ${db}.${danger}`;
    findings.push(finding('salvage-database-unsure', message, { file, offset: start, db }));
  }
  if (overshoots) {
    const message =
      'A length reaches past the end of the file. What follows reads as commands and is kept, but could be the content of a torn value.';
    findings.push(finding('salvage-unverified', message, { file, offset: end }));
  }
  return findings;
}

function unprovedValues({ source, textDamage }: PartDiagnosis): Finding[] {
  return textDamage
    .flatMap(({ doubtfulKeys = [] }) => doubtfulKeys)
    .map((key) =>
      finding(
        'salvage-unverified',
        `A value of key ${quoted(key)} is kept with its line ends as they now are.`,
        {
          file: source.name,
          key: toJsonBytes(key),
        },
      ),
    );
}

export function logLosses(part: PartDiagnosis): PartLosses {
  const { source, log, completion } = part;
  const damaged = (log?.ranges ?? []).filter((range) => range !== completion?.range);
  return {
    ranges: damaged.map((range) => ({
      file: source.name,
      offset: range.start,
      length: range.end - range.start,
      hit: commandsLostIn(source, range),
    })),
    warnings: [
      ...lostSelectAfterSnapshot(part),
      ...foreignCommandWarnings(part),
      ...damaged.flatMap((range) => rangeWarnings(part, range)),
      ...unprovedValues(part),
    ],
  };
}

/** The lines about commands under "Kept and lost". */
export function commandFacts({ commandsKept, commandsDropped }: LossReport): [string, string][] {
  const kept: [string, string] = ['Commands kept', formatCount(commandsKept)];
  if (commandsDropped === 0) return [kept];
  return [
    kept,
    ['Commands dropped', `${formatCount(commandsDropped)} whole ones, by name or with their transaction`],
  ];
}
