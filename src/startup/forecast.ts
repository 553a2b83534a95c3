import { LogCursor } from '../aof/decode/cursor.js';
import { COMMANDS } from '../model/command-table.js';
import { edited, type Edit } from '../io/edits.js';
import type { Source } from '../io/source.js';
import { commandRule } from '../model/releases/commands.js';
import type { Server } from '../model/releases/server.js';
import { fileLoadedBy, type ChosenFile } from './choose-file.js';
import { joinCluster } from './cluster.js';
import { countKeys, type KeyCount } from './count.js';
import { checkEnvironment } from './environment.js';
import { StartEvents } from './events.js';
import { findHiddenData } from './hidden-data.js';
import { loadLogFile, loadSnapshotFile, type LoadedPart, type Loading } from './load.js';
import { serverPaths, type Setup } from './setup.js';
import type { StoredDataset } from './stored.js';
import { isPermitted } from './user.js';

// Takes a server's steps in their order: the configuration, the cluster's file, the choice of file, and the load.
// Unlike a server it goes on after a refusal where it can, so that one run shows all that has to be put right.

/** What happens when one server starts. */
export interface Forecast extends Pick<ChosenFile, 'loads' | 'path'> {
  setup: Setup;
  events: StartEvents;
  /** What it loads, or stops at. */
  dataset: StoredDataset | null;
  /** The keys once it is up. */
  count: KeyCount;
}

const UNCOUNTED: KeyCount = { keys: null, obstacle: null };

/** Null unless the server gets through every part. */
function load(loading: Loading): LoadedPart[] | null {
  const { setup, diagnosis, events } = loading;
  const { input } = diagnosis;
  if (!setup.config.settings.appendonly) {
    const [part] = diagnosis.parts;
    const loaded = loadSnapshotFile(loading, part);
    if (loaded && diagnosis.tally.commands > 0)
      events.losses.push({ kind: 'commands-after-snapshot', path: part.file.name });
    return loaded && [loaded];
  }
  // The diagnosis also reads parts that the manifest should name. The server does not.
  if (diagnosis.parts.some(({ name, file }) => !input.partNames.includes(name) && file.size > 0))
    events.losses.push({ kind: 'unlisted-parts', path: input.path });
  const loaded: LoadedPart[] = [];
  for (const [index, name] of input.partNames.entries()) {
    const part = diagnosis.parts.find((each) => each.name === name);
    if (!part) events.doubts.push({ kind: 'unreadable', path: input.parts[index].name });
    const next = part && loadLogFile(loading, part, index === input.partNames.length - 1);
    if (!next) return null;
    loaded.push(next);
  }
  return loaded;
}

/** A command that fails changes nothing. That goes for a SELECT too, so later writes land in the database before. */
function withoutSkippedCommands({ source, logStart }: LoadedPart, server: Server): Source {
  const rules = COMMANDS.map((spec) => commandRule(server, spec));
  const cursor = new LogCursor(source, logStart, { abridge: true, allowUnknown: true });
  const { command } = cursor;
  const edits: Edit[] = [];
  for (let event = cursor.next(); event === 'command' || event === 'annotation'; event = cursor.next()) {
    if (event === 'command' && command.spec && rules[command.spec.id]?.(command)?.effect === 'skips')
      edits.push({ offset: command.offset, length: command.endOffset - command.offset });
  }
  return edited(source, edits);
}

function countLoaded(
  loading: Loading,
  dataset: StoredDataset,
  parts: LoadedPart[],
  deleted: Set<number>,
): KeyCount {
  const { setup, events, diagnosis } = loading;
  const skipped = events.losses.flatMap((loss) => (loss.kind === 'obstacle' ? loss.found : []));
  const isAsStored =
    events.losses.length === 0 && deleted.size === 0 && ['healthy', 'torn'].includes(dataset.health);
  if (isAsStored) return dataset.count;
  if (diagnosis.tally.commands > 0 && !setup.mayReplay) return UNCOUNTED;
  // Whether a payload is taken depends on its content, which the rules for commands do not look at.
  if (
    skipped.some(
      ({ obstacle: { kind }, within }) =>
        within === 'commands' && ['version', 'layout', 'feature', 'module'].includes(kind),
    )
  )
    return UNCOUNTED;
  const sources = parts.map((part) =>
    skipped.length > 0 ? withoutSkippedCommands(part, diagnosis.server) : part.source,
  );
  return countKeys(sources, setup, deleted);
}

function noteLaterTrouble(setup: Setup, events: StartEvents, dataset: StoredDataset | null): void {
  const { folder, user, config } = setup;
  const { settings, primary, savePoints } = config;
  if (primary !== null) events.cautions.push({ kind: 'replica', primary });
  const savesIn = settings.appendonly
    ? [folder, serverPaths(setup).logFolder]
    : savePoints?.length === 0
      ? []
      : [folder];
  const isRefused = (path: string): boolean =>
    events.refusals.some((each) => each.kind === 'no-access' && each.path === path);
  for (const path of savesIn)
    if (!isPermitted(user, path, 'write') && !isRefused(path))
      events.cautions.push({ kind: 'cannot-save', path });
  const usedMemory = Number(dataset?.examined?.diagnosis.parts[0]?.snapshot?.scan?.aux.get('used-mem'));
  const evicts = settings['maxmemory-policy'] !== 'noeviction' && settings.maxmemory > 0;
  // A server at its limit saves a little more than that, so only a clear excess counts.
  if (evicts && usedMemory > 1.2 * settings.maxmemory) events.cautions.push({ kind: 'evicts', usedMemory });
}

export function foretell(setup: Setup, datasets: StoredDataset[]): Forecast {
  const events = new StartEvents();
  checkEnvironment(setup, events);
  const deletedSlots = joinCluster(setup, events);
  const { loads, path, isLoadable } = fileLoadedBy(setup, events);
  const dataset = datasets.find((each) => each.path === path) ?? null;
  let count: KeyCount = loads === 'nothing' ? { keys: 0, inDeletedSlots: 0 } : UNCOUNTED;
  if (isLoadable && dataset?.examined) {
    const loading = { setup, events, diagnosis: dataset.examined.diagnosis };
    const parts = load(loading);
    if (parts && events.starts) count = countLoaded(loading, dataset, parts, deletedSlots);
  } else if (isLoadable && path !== null) events.doubts.push({ kind: 'unreadable', path });
  if (count.keys !== null && count.inDeletedSlots > 0)
    events.losses.push({ kind: 'foreign-slots', keys: count.inDeletedSlots });
  if ((dataset || loads === 'nothing') && events.knowsFiles) findHiddenData(dataset, datasets, events);
  noteLaterTrouble(setup, events, dataset);
  return { setup, events, loads, path, dataset, count: events.starts ? count : UNCOUNTED };
}
