import { displayName } from '../../aof/command-names.js';
import type { ValueType } from '../../model/dataset.js';
import type { Section } from '../../model/report.js';
import { TARGETS, type Target } from '../../model/target.js';
import {
  formatCount,
  formatSize,
  formatTime,
  printable,
  toJsonBytes,
  type JsonBytes,
} from '../../model/text.js';
import { obstaclesFor } from '../../rdb/check/loadable.js';
import type { SnapshotScan } from '../../rdb/check/scan.js';
import type { Diagnosis } from '../../diagnosis/diagnose.js';
import type { PartDiagnosis } from '../../diagnosis/part.js';
import type { SnapshotDiagnosis } from '../../diagnosis/snapshot.js';

const COMMANDS_SHOWN = 6;

export interface SnapshotSummary {
  /** As in the header: `REDIS0011`. Null if that is lost. */
  format: string | null;
  /** The server that wrote it, such as `redis 7.2.4`. */
  writer: string | null;
  /** Unix milliseconds. */
  savedAt: number | null;
  checksum: SnapshotScan['checksum'];
  /** In a damaged snapshot, those that can be salvaged. */
  keys: number;
  /** The rest is null unless the snapshot could be read whole. */
  content: {
    expiring: number;
    expired: number;
    databases: { db: number; keys: number; expiring: number }[];
    types: Partial<Record<ValueType, number>>;
    largest: { db: number; key: JsonBytes; type: ValueType; bytes: number }[];
    functions: string[];
    modules: string[];
    /** The targets that can load it. */
    loadsOn: string[];
  } | null;
}

export interface CheckRdbResult extends SnapshotSummary {
  path: string;
  size: number;
}

/** `size`, `ok_up_to` and `diff` mean what they do in redis-check-aof. */
export interface PartSummary {
  file: string;
  size: number;
  ok_up_to: number;
  diff: number;
  commands: number;
}

export interface CheckAofResult extends Omit<PartSummary, 'file'> {
  path: string;
  parts: PartSummary[];
  commandsByName: Record<string, number>;
  /** Unix milliseconds of the first and the last timestamp. */
  firstTime: number | null;
  lastTime: number | null;
  /** The base, or the snapshot in front of the commands. */
  snapshot: SnapshotSummary | null;
}

function writerOf(aux: Map<string, string>): string | null {
  const [name, field] =
    [
      ['dragonfly', 'df-ver'],
      ['valkey', 'valkey-ver'],
      ['redis', 'redis-ver'],
    ].find(([, field]) => aux.has(field)) ?? [];
  return name && field ? `${name} ${aux.get(field)}` : null;
}

const isReadWhole = (
  diagnosis: SnapshotDiagnosis | null,
): diagnosis is SnapshotDiagnosis & { scan: SnapshotScan } =>
  diagnosis?.state === 'whole' || diagnosis?.state === 'one-byte';

const loadingTargets = (scan: SnapshotScan): Target[] =>
  TARGETS.filter((target) => obstaclesFor(target, scan).length === 0);

function contentOf(scan: SnapshotScan): SnapshotSummary['content'] {
  const { tally } = scan;
  const databases = tally.databases.map(({ db, keys, expiring }) => ({ db, keys, expiring }));
  return {
    expiring: databases.reduce((sum, { expiring }) => sum + expiring, 0),
    expired: tally.expired,
    databases,
    types: tally.types,
    largest: tally.largest.map(({ db, name, type, bytes }) => ({ db, key: toJsonBytes(name), type, bytes })),
    functions: scan.functions,
    modules: [...scan.modules.keys()],
    loadsOn: loadingTargets(scan).map(({ name }) => name),
  };
}

/** In a damaged snapshot, the keys that can be salvaged. */
export const keyCount = (diagnosis: SnapshotDiagnosis | null): number =>
  diagnosis?.state === 'damaged' ? diagnosis.salvage.keys : (diagnosis?.scan.tally.keys ?? 0);

export function summariseSnapshot(diagnosis: SnapshotDiagnosis | null): SnapshotSummary {
  const scan = diagnosis?.scan;
  const savedAt = 1000 * Number(scan?.aux.get('ctime'));
  return {
    format: scan ? scan.header : null,
    writer: scan ? writerOf(scan.aux) : null,
    savedAt: savedAt > 0 ? savedAt : null,
    checksum: diagnosis?.state === 'one-byte' ? 'wrong' : (scan?.checksum ?? 'unreached'),
    keys: keyCount(diagnosis),
    content: isReadWhole(diagnosis) ? contentOf(diagnosis.scan) : null,
  };
}

/** How far a server gets in a part. */
function soundUpTo({ file, textDamage, snapshot, log, isForeign }: PartDiagnosis): number {
  if (isForeign || (snapshot && !['whole', 'unsupported'].includes(snapshot.state))) return 0;
  return Math.min(file.size, log?.ranges[0]?.start ?? Infinity, ...textDamage.map(({ offset }) => offset));
}

export function summariseLog({ input, parts, tally }: Diagnosis): CheckAofResult {
  const summaries = parts.map((part): PartSummary => {
    const { name, size } = part.file;
    return {
      file: name,
      size,
      ok_up_to: soundUpTo(part),
      diff: size - soundUpTo(part),
      commands: part.tally.commands,
    };
  });
  const size = summaries.reduce((sum, part) => sum + part.size, 0);
  const firstBad = summaries.findIndex(({ diff }) => diff > 0);
  const sound = summaries
    .slice(0, firstBad < 0 ? undefined : firstBad + 1)
    .reduce((sum, part) => sum + part.ok_up_to, 0);
  return {
    path: input.path,
    commands: tally.commands,
    size,
    ok_up_to: sound,
    diff: size - sound,
    parts: summaries,
    commandsByName: Object.fromEntries(tally.byName.map(([name, count]) => [displayName(name), count])),
    firstTime: tally.firstTime === null ? null : 1000 * tally.firstTime,
    lastTime: tally.lastTime === null ? null : 1000 * tally.lastTime,
    snapshot: parts[0]?.snapshot ? summariseSnapshot(parts[0].snapshot) : null,
  };
}

/** "redis-7.0 to redis-8.8; valkey-7.2 to valkey-9.1" */
function describeTargets(targets: Target[]): string {
  const ranges = (['redis', 'valkey'] as const).flatMap((family) => {
    const names = targets.filter((target) => target.family === family).map(({ name }) => name);
    return names.length > 1 ? `${names[0]} to ${names.at(-1)}` : names;
  });
  return ranges.join('; ') || 'none of the servers that kvtool knows';
}

const counted = (counts: [string, number][]): string =>
  counts.map(([name, count]) => `${formatCount(count)} ${name}`).join(', ');
const present = (facts: [string, string | null | false][]): [string, string][] =>
  facts.filter((fact): fact is [string, string] => Boolean(fact[1]));

/** `inFull` adds the databases and the largest keys. */
export function snapshotSections(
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
    ['Loads on', content && describeTargets(loadingTargets(diagnosis.scan))],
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

export function logSections(diagnosis: Diagnosis, result: CheckAofResult, isHealthy: boolean): Section[] {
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
