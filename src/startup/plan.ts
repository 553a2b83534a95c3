import { basename, dirname, join } from 'node:path';
import { cureFor } from '../diagnosis/obstacles.js';
import { savedAtOf } from '../diagnosis/snapshot.js';
import { exists, unlessSystemError } from '../io/disk.js';
import { withFile } from '../io/source.js';
import { wrapperOf } from '../io/wrappers.js';
import { accepts } from '../model/releases/features.js';
import { isBlocking, type FoundObstacle } from '../model/releases/server.js';
import { followsRule } from '../model/releases/startup.js';
import type { Target } from '../model/target.js';
import { conversionLoss, type ConversionLoss } from './conversion.js';
import { isAbsent } from './environment.js';
import type { Refusal } from './events.js';
import type { Forecast } from './forecast.js';
import { bestOf, isUsable, timeOf } from './hidden-data.js';
import { serverPaths, type Setup } from './setup.js';
import type { StoredDataset } from './stored.js';
import type { Permission } from './user.js';

// The way from a forecast to a server that runs on the best data: put the set-up right, choose the dataset, make
// its files readable, repair it, and bring it to where the server looks. No step deletes or replaces a file.

export type Step =
  /** Only the owner can put this right. */
  | { kind: 'by-hand'; refusal: Refusal }
  | { kind: 'grant'; path: string; permission: Permission }
  | { kind: 'set'; directive: string; value: string }
  /** `packed` is `path` itself, or that name with an ending. */
  | { kind: 'unpack'; packed: string; path: string; wrapper: 'gzip' | 'zstd' }
  | { kind: 'fetch-part'; from: string; path: string }
  /** `isForServer` is false if only a later conversion makes it fit for the server. */
  | { kind: 'repair'; dataset: StoredDataset; isForServer: boolean }
  | { kind: 'restore-backup'; dataset: StoredDataset }
  | { kind: 'set-aside'; path: string }
  /** Offered before a conversion that loses data. */
  | { kind: 'use-release'; release: Target }
  | Install
  | { kind: 'check-slots' }
  | { kind: 'undo-flush'; dataset: StoredDataset };

/** Brings a dataset to the place that the server reads. What lies there is renamed. */
export interface Install {
  kind: 'install';
  dataset: StoredDataset;
  /** A log that began empty after `dataset` was saved. Its keys are added, and win. */
  merged: StoredDataset | null;
  /** What the server would have loaded. */
  replaced: StoredDataset | null;
  place: string;
  /** `copy` takes the files as they are. */
  format: 'copy' | 'rdb' | 'aof' | 'aof-dir';
  /** The databases that a cluster lacks, to be moved into database 0. */
  mappedDbs: number[];
  loss: ConversionLoss | null;
}

const obstaclesOf = ({ examined }: StoredDataset): FoundObstacle[] =>
  (examined?.diagnosis.obstacles ?? []).filter(({ obstacle }) => isBlocking(obstacle));

function databasesOf({ examined }: StoredDataset): number[] {
  const { parts = [], tally, obstacles = [] } = examined?.diagnosis ?? {};
  return [
    ...(tally?.databases ?? []),
    ...parts.flatMap(({ snapshot }) => snapshot?.scan?.tally.databases.map(({ db }) => db) ?? []),
    ...obstacles.flatMap(({ obstacle }) => (obstacle.kind === 'database' ? obstacle.db : [])),
  ];
}

function setUpSteps({ events }: Forecast): Step[] {
  const steps = events.refusals.flatMap((refusal): Step[] => {
    if (refusal.kind === 'no-access') return [{ ...refusal, kind: 'grant' }];
    const isOwners =
      ['config', 'directive', 'replica-in-cluster', 'wrong-type', 'cluster-file-invalid'].includes(
        refusal.kind,
      ) ||
      (refusal.kind === 'missing' && refusal.what !== 'part');
    return isOwners ? [{ kind: 'by-hand', refusal }] : [];
  });
  for (const caution of events.cautions)
    if (caution.kind === 'cannot-save')
      steps.push({ kind: 'grant', path: caution.path, permission: 'write' });
  return steps;
}

/** The hidden dataset, or a sound one that is better than what a repair would leave, or else the server's own. */
function wantedDataset({ events, dataset }: Forecast, datasets: StoredDataset[]): StoredDataset | null {
  for (const loss of events.losses) if (loss.kind === 'hidden') return loss.dataset;
  if (dataset?.health !== 'damaged') return dataset;
  const { noFix, noSalvage, isHarmless } = dataset.examined?.repairs ?? { noFix: true, noSalvage: true };
  const isBetter = (other: StoredDataset): boolean =>
    Boolean(noFix && noSalvage) ||
    (!isHarmless && timeOf(other) >= timeOf(dataset) && (other.keys ?? 0) > (dataset.keys ?? Infinity));
  const sound = datasets.filter((other) => isUsable(other) && ['healthy', 'torn'].includes(other.health));
  return bestOf(sound.filter(isBetter)) ?? dataset;
}

function unpackStep(path: string): Step[] {
  const packed = [path, `${path}.gz`, `${path}.zst`].find((each) => !isAbsent(each));
  const wrapper = packed && unlessSystemError(() => withFile(packed, wrapperOf), null);
  return packed && (wrapper === 'gzip' || wrapper === 'zstd')
    ? [{ kind: 'unpack', packed, path, wrapper }]
    : [];
}

/** For the server's own files: what is compressed, and parts that lie one folder too high or too low. */
function gatheringSteps(setup: Setup, { listing: { role, input, path } }: StoredDataset): Step[] {
  if (role !== 'snapshot' && role !== 'log') return [];
  if (!input?.layout) return unpackStep(path);
  const { logFolder } = serverPaths(setup);
  const fetches = input.layout.missing.flatMap(({ name }): Step[] => {
    const nearby = [setup.folder, join(logFolder, basename(logFolder))].map((folder) => join(folder, name));
    const from = nearby.find((each) => !isAbsent(each));
    return from === undefined ? [] : [{ kind: 'fetch-part', from, path: join(logFolder, name) }];
  });
  return [...[path, ...input.partNames.map((name) => join(logFolder, name))].flatMap(unpackStep), ...fetches];
}

function repairSteps({ setup, events }: Forecast, dataset: StoredDataset): Step[] {
  const { examined, health, listing } = dataset;
  if (!examined) return health === 'damaged' ? [{ kind: 'restore-backup', dataset }] : [];
  const { isDamaged, noFix, noSalvage } = examined.repairs;
  if (isDamaged && ((noFix && noSalvage) || !listing.input?.folder.onDisk))
    return [{ kind: 'restore-backup', dataset }];
  // A server that cuts a torn end itself needs no help, but a repair keeps the bytes.
  const isCutByServer = health === 'torn' && events.cautions.some(({ kind }) => kind === 'cut');
  const isNeeded =
    !isCutByServer || events.cautions.some(({ kind }) => kind === 'emptied') || events.losses.length > 0;
  return (isDamaged && isNeeded) || obstaclesOf(dataset).some(cureFor)
    ? [{ kind: 'repair', dataset, isForServer: unfitnessOf(setup, dataset).length === 0 }]
    : [];
}

/** What the server must be given to load a dataset as it is. */
function settingSteps(setup: Setup, dataset: StoredDataset): Step[] {
  const obstacles = obstaclesOf(dataset);
  const steps = obstacles
    .filter(({ obstacle }) => obstacle.kind === 'module')
    .map((found): Step => ({ kind: 'by-hand', refusal: { kind: 'obstacle', found } }));
  const [unknown] = dataset.examined?.diagnosis.unknownCommands ?? [];
  if (unknown) {
    const { file: path, offset, name } = unknown;
    steps.push({ kind: 'by-hand', refusal: { kind: 'unknown-command', path, offset, name } });
  }
  if (obstacles.some(({ obstacle }) => obstacle.kind === 'database') && canAddDatabases(setup)) {
    const directive = setup.config.settings['cluster-enabled'] ? 'cluster-databases' : 'databases';
    const highest = databasesOf(dataset).reduce((most, db) => Math.max(most, db), 0);
    steps.push({ kind: 'set', directive, value: String(highest + 1) });
  }
  return steps;
}

const canAddDatabases = ({ config, release }: Setup): boolean =>
  !config.settings['cluster-enabled'] || followsRule(release, 'cluster-databases');

/** The obstacles that only a conversion removes. */
const unfitnessOf = (setup: Setup, dataset: StoredDataset): FoundObstacle[] =>
  obstaclesOf(dataset).filter(
    (found) =>
      !cureFor(found) &&
      found.obstacle.kind !== 'module' &&
      (found.obstacle.kind !== 'database' || !canAddDatabases(setup)),
  );

/** As when `appendonly` is switched on at a restart, and the empty server then takes writes. */
function beganEmptyAfter(log: StoredDataset, snapshot: StoredDataset): boolean {
  const [first] = log.listing.input?.parts ?? [];
  const isSound = log.health === 'healthy' && obstaclesOf(log).length === 0;
  const began = savedAtOf(log.examined?.diagnosis.parts[0]?.snapshot ?? null) ?? timeOf(snapshot);
  // The times in the data are whole seconds. Where they do not decide, the times of the files do.
  const lead =
    began - timeOf(snapshot) || (first?.modifiedAt ?? 0) - (snapshot.listing.modifiedAt ?? Infinity);
  return isSound && log.holdsData && lead >= 0;
}

/** A snapshot serves as a single-file log too. It holds more than commands can, and names none that may be renamed. */
const logFormatFor = (release: Target): Install['format'] =>
  accepts(release, 'multi-part-log') ? 'aof-dir' : accepts(release, 'snapshot-in-log') ? 'rdb' : 'aof';

function placingSteps({ setup, dataset: loaded }: Forecast, dataset: StoredDataset): Step[] {
  const { snapshot, singleLog, logFolder, manifest } = serverPaths(setup);
  const { kind, listing } = dataset;
  const hasParts = accepts(setup.release, 'multi-part-log');
  const unfit = unfitnessOf(setup, dataset);
  const isOn = setup.config.settings.appendonly;
  const switchesOn = !isOn && listing.role === 'log';
  const steps: Step[] = switchesOn ? [{ kind: 'set', directive: 'appendonly', value: 'yes' }] : [];
  const usesLog = isOn || switchesOn;
  // Beside a manifest, a single file is not read.
  const isInPlace = usesLog
    ? dataset.path === manifest ||
      (dataset.path === singleLog && (dataset === loaded || !hasParts || isAbsent(manifest)))
    : dataset.path === snapshot;
  const isPlain = listing.input?.folder.onDisk || gatheringSteps(setup, dataset).length > 0;
  const isLogAsSnapshot = !usesLog && kind === 'log';
  if (isInPlace && isPlain && unfit.length === 0 && !isLogAsSnapshot) return steps;
  const merged =
    loaded?.kind === 'log' && listing.role === 'snapshot' && beganEmptyAfter(loaded, dataset) ? loaded : null;
  const source = dirname(dataset.path);
  const hasSameShape = usesLog
    ? hasParts
      ? basename(dataset.path) === basename(manifest) &&
        source !== join(setup.folder, '.') &&
        !source.startsWith(`${logFolder}/`)
      : kind === 'log' && !listing.input?.layout
    : kind === 'snapshot';
  const mayCopy = hasSameShape && !isInPlace && unfit.length === 0 && listing.input?.folder.onDisk;
  const install: Install = {
    kind: 'install',
    dataset,
    merged,
    replaced: loaded === dataset ? null : loaded,
    place: !usesLog ? snapshot : hasParts ? logFolder : singleLog,
    format: mayCopy ? 'copy' : usesLog ? logFormatFor(setup.release) : 'rdb',
    mappedDbs: canAddDatabases(setup) ? [] : [...new Set(databasesOf(dataset))].filter((db) => db > 0),
    loss: unfit.length > 0 ? conversionLoss(dataset, setup) : null,
  };
  if (install.loss) steps.push({ kind: 'use-release', release: install.loss.able });
  return [...steps, install];
}

/** A manifest that cannot be read stops even a server that does not use its log. */
function unusedManifestSteps({ setup, events }: Forecast): Step[] {
  const { manifest, logFolder } = serverPaths(setup);
  const stops = events.refusals.some(
    (each) => 'path' in each && each.path === manifest && each.kind !== 'no-access',
  );
  return stops && !setup.config.settings.appendonly && exists(logFolder)
    ? [{ kind: 'set-aside', path: logFolder }]
    : [];
}

export function planSteps(forecast: Forecast, datasets: StoredDataset[]): Step[] {
  const { setup, events } = forecast;
  const steps = setUpSteps(forecast);
  // What a server with another configuration loads cannot be told.
  if (events.doubts.some(({ kind }) => kind === 'config') || !events.knowsFiles) return steps;
  const own = forecast.dataset ? gatheringSteps(setup, forecast.dataset) : [];
  // Only once all the parts are there can they be judged.
  if (own.some(({ kind }) => kind === 'fetch-part')) return [...steps, ...own];
  const wanted = wantedDataset(forecast, datasets);
  if (wanted?.listing.role !== 'log') steps.push(...unusedManifestSteps(forecast));
  if (!wanted) return steps;
  const gathering = gatheringSteps(setup, wanted);
  if (gathering.length > 0 && wanted.health !== 'healthy') return [...steps, ...gathering];
  const repairs = repairSteps(forecast, wanted);
  if (!wanted.examined || repairs.some(({ kind }) => kind === 'restore-backup'))
    return [...steps, ...gathering, ...repairs];
  // A repair is checked against the server's settings, so those come first.
  steps.push(...gathering, ...settingSteps(setup, wanted), ...repairs);
  const { tally } = wanted.examined.diagnosis;
  // It comes before any rewrite, which forgets what a flush destroyed.
  const canUndo = tally.flushes.length > 0 && wanted.listing.input?.folder.onDisk;
  if (canUndo) steps.push({ kind: 'undo-flush', dataset: wanted });
  if (events.losses.some(({ kind }) => kind === 'foreign-slots')) steps.push({ kind: 'check-slots' });
  return [...steps, ...placingSteps(forecast, wanted)];
}
