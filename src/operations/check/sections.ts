import type { Diagnosis } from '../../diagnosis/diagnose.js';
import type { SnapshotDiagnosis } from '../../diagnosis/snapshot.js';
import type { Section } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { formatCount, formatSize, formatTime, printable } from '../../model/text.js';
import { loadingTargets, targetsAfterCure } from '../../rdb/check/obstacles.js';
import type { SnapshotScan } from '../../rdb/check/scan.js';
import type { CheckAofResult, CheckOutcome } from './result.js';
import { summariseSnapshot } from './summary.js';

const COMMANDS_SHOWN = 6;

/** "redis-7.0 to redis-8.8; valkey-7.2 to valkey-9.1" */
function describeTargets(targets: Target[]): string {
  const ranges = (['redis', 'valkey'] as const).flatMap((family) => {
    const names = targets.filter((target) => target.family === family).map(({ name }) => name);
    return names.length > 1 ? `${names[0]} to ${names.at(-1)}` : names;
  });
  return ranges.join('; ') || 'none of the servers that kvtool knows';
}

function describeLoaders(scan: SnapshotScan): string {
  const [now, mended] = [loadingTargets(scan), targetsAfterCure(scan)];
  if (now.length === 0 && mended.length > 0) return `${describeTargets(mended)}, but only after --fix`;
  return describeTargets(now);
}

const counted = (counts: [string, number][]): string =>
  counts.map(([name, count]) => `${formatCount(count)} ${name}`).join(', ');
const present = (facts: [string, string | null | false][]): [string, string][] =>
  facts.filter((fact): fact is [string, string] => Boolean(fact[1]));

/** `inFull` adds the databases and the largest keys. */
function snapshotSections(
  title: string,
  diagnosis: SnapshotDiagnosis | null,
  path: string,
  inFull: boolean,
): Section[] {
  if (!diagnosis?.scan) return [];
  const { format, writer, savedAt, keys, content } = summariseSnapshot(diagnosis);
  const facts = present([
    ['File', path],
    ['Written by', `${writer ?? 'an unnamed server'} (${format})`],
    ['Saved', savedAt !== null && formatTime(savedAt)],
    [
      'Keys',
      content && `${formatCount(keys)}${keys > 0 ? `: ${counted(Object.entries(content.types))}` : ''}`,
    ],
    [
      'Expiring',
      content !== null &&
        content.expiring > 0 &&
        `${formatCount(content.expiring)}, of which ${formatCount(content.expired)} have expired`,
    ],
    ['Functions', content && content.functions.join(', ')],
    ['Loads on', content && describeLoaders(diagnosis.scan)],
  ]);
  if (!content || !inFull) return [{ title, facts }];
  const databases = content.databases
    .slice(0, 32)
    .map(({ db, keys, expiring }) => [String(db), formatCount(keys), formatCount(expiring)]);
  const largest = diagnosis.scan.tally.largest.map(({ db, name, type, bytes }) => [
    printable(name, 120),
    String(db),
    type,
    formatSize(bytes),
  ]);
  return [
    { title, facts },
    { title: 'Databases', head: ['db', 'keys', 'expiring'], rows: databases },
    { title: 'Largest keys, as stored', head: ['key', 'db', 'type', 'size'], rows: largest },
  ];
}

function logSections(diagnosis: Diagnosis, result: CheckAofResult, isHealthy: boolean): Section[] {
  const { path, commands, commandsByName, firstTime, lastTime } = result;
  const names = Object.entries(commandsByName);
  const commonest = `${counted(names.slice(0, COMMANDS_SHOWN))}${names.length > COMMANDS_SHOWN ? ', ...' : ''}`;
  const facts = present([
    ['Taken', path],
    ['Commands', isHealthy && commands > 0 && `${formatCount(commands)}: ${commonest}`],
    [
      'Time span',
      firstTime !== null && lastTime !== null && `${formatTime(firstTime)} to ${formatTime(lastTime)}`,
    ],
  ]);
  const rows = result.parts.map((part, index) => [
    diagnosis.parts[index].name,
    ...[part.size, part.ok_up_to, part.diff, part.commands].map(String),
  ]);
  const [base] = diagnosis.parts;
  return [
    { title: 'Log', facts },
    { title: 'Files', head: ['file', 'size', 'ok_up_to', 'diff', 'commands'], rows },
    ...(isHealthy && base ? snapshotSections('Snapshot at its start', base.snapshot, '', false) : []),
  ];
}

/** The tables that describe the input. */
export function sectionsOf({ diagnosis, repairs, result }: CheckOutcome): Section[] {
  if ('parts' in result) return logSections(diagnosis, result, !repairs.isDamaged);
  const [{ snapshot, file }] = diagnosis.parts;
  return snapshotSections('Snapshot', snapshot, file.name, !repairs.isDamaged);
}
