import { unknownTo } from '../aof/command-needs.js';
import type { LogCursor } from '../aof/decode/cursor.js';
import { LogTally, commandPlaceOf, type CommandPlace } from '../aof/log-tally.js';
import { loadedEntries } from '../aof/manifest.js';
import type { Resources } from '../io/folder.js';
import { parseRelease, TARGETS, type Target } from '../model/target.js';
import { isKnownVersion } from '../rdb/format.js';
import type { SnapshotScan } from '../rdb/check/scan.js';
import type { Input } from '../input/input.js';
import { owningManifest, type OwningManifest } from '../input/owner.js';
import { knownContentOf } from './foreign-content.js';
import { diagnoseManifest, type ManifestDiagnosis } from './manifest.js';
import { diagnoseLogFile, diagnoseSnapshotFile, type PartDiagnosis } from './part.js';
import { sortNames, type NameOptions, type UnknownCommand } from './unknown-commands.js';

const DEVELOPMENT_BUILD = '255.255.255';

export interface DiagnosisOptions extends NameOptions {
  /** The server that must load it. */
  target?: Target;
}

/** Everything that reading an input showed. Findings, summaries and repairs are all worked out from it. */
export interface Diagnosis {
  kind: 'snapshot' | 'log';
  input: Input;
  options: DiagnosisOptions;
  manifest: ManifestDiagnosis | null;
  /** For a part that was named by itself. */
  owner: OwningManifest | null;
  parts: PartDiagnosis[];
  tally: LogTally;
  /** The log comes from a server newer than kvtool, so a command that kvtool does not know may be real. */
  hasNewerWriter: boolean;
  /** They count as whole commands, and no repair drops them. */
  unknownCommands: UnknownCommand[];
  /** Those of `dropCommands` that the log holds. Each use is a damaged range. */
  unwantedCommands: UnknownCommand[];
  /** The commands and options that the target lacks. */
  unknownToTarget: Map<string, CommandPlace & { count: number }>;
}

function isNewerThanKnown({ version, aux }: SnapshotScan): boolean {
  const family = aux.has('valkey-ver') ? 'valkey' : 'redis';
  const writer = aux.get(`${family}-ver`) ?? '0';
  const isKnown = TARGETS.some(
    (target) => target.family === family && target.release >= parseRelease(writer),
  );
  return !isKnownVersion(version) || (!isKnown && writer !== DEVELOPMENT_BUILD && /^\d+\.\d+/.test(writer));
}

function newDiagnosis(kind: Diagnosis['kind'], input: Input, options: DiagnosisOptions): Diagnosis {
  return {
    kind,
    input,
    options,
    manifest: null,
    owner: null,
    parts: [],
    tally: new LogTally(),
    hasNewerWriter: false,
    unknownCommands: [],
    unwantedCommands: [],
    unknownToTarget: new Map(),
  };
}

/** Reads a snapshot, or the one in front of a log, and nothing after it. */
function diagnoseSnapshot(input: Input, options: DiagnosisOptions, resources: Resources): Diagnosis {
  const part = diagnoseSnapshotFile(input.partNames[0], input.parts[0], resources, input.kind === 'log');
  return { ...newDiagnosis('snapshot', input, options), parts: [part] };
}

function targetWatcher(target: Target, found: Diagnosis['unknownToTarget']): (cursor: LogCursor) => void {
  const lacks = unknownTo(target);
  return (cursor) => {
    const what = lacks(cursor.command, cursor.source);
    if (what === undefined) return;
    const seen = found.get(what);
    if (seen) seen.count++;
    else found.set(what, { ...commandPlaceOf(cursor), count: 1 });
  };
}

/** A lone file with no sign of a log in it. Nothing but zeros under a log's name is what a power cut leaves. */
function isForeign({ input }: Diagnosis, { file, snapshot, log, tally, textDamage }: PartDiagnosis): boolean {
  if (snapshot || textDamage.length > 0 || file.size === 0) return false;
  const [first] = log?.ranges ?? [];
  if (tally.commands > 0 || tally.firstTime !== null)
    return first?.start === 0 && knownContentOf(file) !== undefined;
  if (input.layout) return knownContentOf(file) !== undefined;
  return (
    input.kind === 'unknown' || (first?.kind === 'bad-framing' && first.faultOffset === first.commandOffset)
  );
}

function readLog(
  input: Input,
  options: DiagnosisOptions,
  resources: Resources,
  refusedCommands?: Set<string>,
): Diagnosis {
  const diagnosis = newDiagnosis('log', input, options);
  const { folder, layout } = input;
  const { target } = options;
  diagnosis.manifest = layout && diagnoseManifest(folder, layout);
  diagnosis.owner = layout ? null : owningManifest(folder, input.partNames[0]);
  const names = diagnosis.manifest
    ? loadedEntries(diagnosis.manifest.entries)
        .map(({ name }) => name)
        .filter((name) => folder.has(name))
    : input.partNames;
  const onCommand = target && targetWatcher(target, diagnosis.unknownToTarget);
  for (const name of names) {
    const file = input.parts[input.partNames.indexOf(name)] ?? folder.open(name);
    const part = diagnoseLogFile(name, file, resources, (snapshot) => {
      if (snapshot?.scan && snapshot.state !== 'damaged')
        diagnosis.hasNewerWriter ||= isNewerThanKnown(snapshot.scan);
      return {
        allowUnknown: true,
        refusedCommands,
        onCommand,
        time: diagnosis.tally.lastTime,
      };
    });
    diagnosis.parts.push({ ...part, isForeign: isForeign(diagnosis, part) });
    diagnosis.tally.append(part.tally);
  }
  return diagnosis;
}

function diagnoseLog(input: Input, options: DiagnosisOptions, resources: Resources): Diagnosis {
  const first = readLog(input, options, resources);
  const { unknown, unwanted, garbled } = sortNames(first.tally, options, first.hasNewerWriter);
  const refused = new Set([...garbled, ...unwanted.map(({ name }) => name)]);
  const diagnosis = refused.size === 0 ? first : readLog(input, options, resources, refused);
  return { ...diagnosis, unknownCommands: unknown, unwantedCommands: unwanted };
}

/** Reads an input as the `kind` that it is meant to be. Restored copies of its files live until `resources` is closed. */
export const diagnose = (
  kind: Diagnosis['kind'],
  input: Input,
  options: DiagnosisOptions,
  resources: Resources,
): Diagnosis => (kind === 'log' ? diagnoseLog : diagnoseSnapshot)(input, options, resources);
