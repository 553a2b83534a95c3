import { LogTally } from '../aof/log-tally.js';
import { loadedEntries } from '../aof/manifest.js';
import type { Resources } from '../io/folder.js';
import { serverFor, type FoundObstacle, type Server, type ServerFacts } from '../model/releases/server.js';
import { isNewerThanKnown } from '../model/releases/versions.js';
import type { Target } from '../model/target.js';
import type { Input } from '../input/input.js';
import { owningManifest, type OwningManifest } from '../input/owner.js';
import { knownContentOf } from './foreign-content.js';
import { diagnoseManifest, type ManifestDiagnosis } from './manifest.js';
import { findObstacles, statedFacts, writerOfSnapshot } from './obstacles.js';
import { diagnoseLogFile, diagnoseSnapshotFile, type PartDiagnosis } from './part.js';
import type { SnapshotDiagnosis } from './snapshot.js';
import { noteDamageAt } from './stream-verdict.js';
import { sortNames, type NameOptions, type UnknownCommand } from './unknown-commands.js';

export interface DiagnosisOptions extends NameOptions {
  /** The server that must load it. By default the one that wrote it. */
  target?: Target;
  /** How that server is set up. By default, what the input's configuration says outright. */
  facts?: ServerFacts;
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
  /** The server asked about. */
  server: Server;
  /** What keeps it from loading the input as that was written, damage aside. */
  obstacles: FoundObstacle[];
}

const serverAskedAbout = (input: Input, options: DiagnosisOptions, base: SnapshotDiagnosis | null): Server =>
  serverFor(options.target, writerOfSnapshot(base), options.facts ?? statedFacts(input.config));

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
    server: serverAskedAbout(input, options, null),
    obstacles: [],
  };
}

/** Reads a snapshot, or the one in front of a log, and nothing after it. */
function diagnoseSnapshot(input: Input, options: DiagnosisOptions, resources: Resources): Diagnosis {
  const part = diagnoseSnapshotFile(input.partNames[0], input.parts[0], resources, input.kind === 'log');
  return {
    ...newDiagnosis('snapshot', input, options),
    parts: [part],
    server: serverAskedAbout(input, options, part.snapshot),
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
  diagnosis.manifest = layout && diagnoseManifest(folder, layout);
  diagnosis.owner = layout ? null : owningManifest(folder, input.partNames[0]);
  const names = diagnosis.manifest
    ? loadedEntries(diagnosis.manifest.entries)
        .map(({ name }) => name)
        .filter((name) => folder.has(name))
    : input.partNames;
  for (const name of names) {
    const file = input.parts[input.partNames.indexOf(name)] ?? folder.open(name);
    const part = diagnoseLogFile(name, file, resources, (snapshot) => {
      if (snapshot?.scan && snapshot.state !== 'damaged')
        diagnosis.hasNewerWriter ||= isNewerThanKnown(snapshot.scan.version, snapshot.scan.aux);
      if (diagnosis.parts.length === 0) diagnosis.server = serverAskedAbout(input, options, snapshot);
      return {
        allowUnknown: true,
        refusedCommands,
        server: diagnosis.server,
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
  for (const name of garbled) {
    const use = first.tally.others.get(name);
    const part = first.parts.find(({ source }) => source.name === use?.file);
    if (use && part) noteDamageAt(part.source, 'unknown-command', use.offset);
  }
  const diagnosis = refused.size === 0 ? first : readLog(input, options, resources, refused);
  return { ...diagnosis, unknownCommands: unknown, unwantedCommands: unwanted };
}

/** Reads an input as the `kind` that it is meant to be. Restored copies of its files live until `resources` is closed. */
export function diagnose(
  kind: Diagnosis['kind'],
  input: Input,
  options: DiagnosisOptions,
  resources: Resources,
): Diagnosis {
  const diagnosis = (kind === 'log' ? diagnoseLog : diagnoseSnapshot)(input, options, resources);
  return { ...diagnosis, obstacles: findObstacles(diagnosis) };
}
