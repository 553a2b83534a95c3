import { displayName } from '../../aof/command-names.js';
import type { Diagnosis } from '../../diagnosis/diagnose.js';
import type { PartDiagnosis } from '../../diagnosis/part.js';
import { keyCount, savedAtOf, type SnapshotDiagnosis } from '../../diagnosis/snapshot.js';
import { toJsonBytes } from '../../model/text.js';
import { loadingTargets } from '../../rdb/check/obstacles.js';
import type { SnapshotScan } from '../../rdb/check/scan.js';
import type { CheckAofResult, CheckRdbResult, PartSummary, SnapshotSummary } from './result.js';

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

export function summariseSnapshot(diagnosis: SnapshotDiagnosis | null): SnapshotSummary {
  const scan = diagnosis?.scan;
  return {
    format: scan ? scan.header : null,
    writer: scan ? writerOf(scan.aux) : null,
    savedAt: savedAtOf(diagnosis),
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

export function summariseSnapshotFile({ parts: [{ file, snapshot }] }: Diagnosis): CheckRdbResult {
  return { path: file.name, size: file.size, ...summariseSnapshot(snapshot) };
}

export function summariseNoLog(path: string): CheckAofResult {
  const nothing = { commands: 0, size: 0, ok_up_to: 0, diff: 0, parts: [], commandsByName: {} };
  return { path, ...nothing, firstTime: null, lastTime: null, snapshot: null };
}
