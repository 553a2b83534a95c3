import { dirname, join } from 'node:path';
import { isOversized } from '../aof/layout.js';
import { loadedEntries, parseManifest, type ManifestEntry } from '../aof/manifest.js';
import { exists, unlessSystemError } from '../io/disk.js';
import { readRange, withFile, type Source } from '../io/source.js';
import { isVcs, wrapperOf } from '../io/wrappers.js';
import { accepts } from '../model/releases/features.js';
import { isAbsent, requireAccess, requireWritable, statsOf } from './environment.js';
import type { StartEvents } from './events.js';
import { serverPaths, type Setup } from './setup.js';

// Which file a server goes for, and whether it can open it. From Redis 7.0 on:
// 1. It reads the manifest, if there is one, even with "appendonly no".
// 2. With "appendonly yes" it loads the parts that the manifest names. If that names none, or only a single file
//    that has yet to be moved in, it takes that single file over. If there is none either, it starts empty.
// 3. It opens the last part for writing, or makes one, and deletes the parts that are marked as history.

export interface ChosenFile {
  loads: 'aof' | 'rdb' | 'nothing';
  /** The snapshot, the single log or the manifest. */
  path: string | null;
  /** Whether its bytes are worth a look. If not, a refusal or a doubt says why. */
  isLoadable: boolean;
}

const NOTHING: ChosenFile = { loads: 'nothing', path: null, isLoadable: false };

/** Whether the server, once it has opened a file, finds the kind of bytes that it can read. */
function checkFile(setup: Setup, events: StartEvents, path: string): boolean {
  requireAccess(setup, events, path, 'read');
  const isPacked = (): boolean => withFile(path, (file) => wrapperOf(file) !== null && !isVcs(file));
  if (statsOf(path)?.isFile() === false) events.refusals.push({ kind: 'wrong-type', expected: 'file', path });
  else if (unlessSystemError(isPacked, false)) events.refusals.push({ kind: 'packed', path });
  else return true;
  return false;
}

function chooseFile(setup: Setup, events: StartEvents, loads: 'aof' | 'rdb', path: string): ChosenFile {
  return isAbsent(path) ? NOTHING : { loads, path, isLoadable: checkFile(setup, events, path) };
}

/** Null if the server stops at it, or may. */
function readManifest(setup: Setup, events: StartEvents): ManifestEntry[] | null {
  const { manifest: path } = serverPaths(setup);
  if (isAbsent(path) || statsOf(path)?.isFile() === false) return [];
  if (!checkFile(setup, events, path)) return null;
  // A server has no limit on a manifest's size.
  const read = (file: Source): Buffer | null => (isOversized(file) ? null : readRange(file, 0, file.size));
  const bytes = unlessSystemError(() => withFile(path, read), null);
  const parsed = bytes && parseManifest(bytes);
  if (!parsed) events.doubts.push({ kind: 'unreadable', path });
  else if (parsed.problem) events.refusals.push({ kind: 'manifest-invalid', path });
  else return parsed.entries;
  return null;
}

function chooseLog(setup: Setup, events: StartEvents, entries: ManifestEntry[]): ChosenFile {
  const { singleLog, logFolder, manifest } = serverPaths(setup);
  const parts = loadedEntries(entries).map(({ name, type }) => ({ name, type, path: join(logFolder, name) }));
  const last = parts.at(-1);
  if (exists(logFolder) && (isAbsent(logFolder) || statsOf(logFolder)?.isDirectory() === false))
    events.refusals.push({ kind: 'wrong-type', expected: 'folder', path: logFolder });
  requireAccess(setup, events, logFolder, 'enter');
  if (last?.type !== 'i') requireWritable(setup, events, logFolder);
  const awaitsUpgrade =
    !last ||
    (parts.length === 1 &&
      last.type === 'b' &&
      last.name === setup.config.settings.appendfilename &&
      isAbsent(last.path));
  if (awaitsUpgrade && statsOf(singleLog)?.isFile()) {
    events.cautions.push({ kind: 'upgrade', path: singleLog });
    requireAccess(setup, events, dirname(singleLog), 'write');
    return chooseFile(setup, events, 'aof', singleLog);
  }
  if (!last) return NOTHING;
  const states = parts.map(({ path }) => {
    if (!isAbsent(path)) return checkFile(setup, events, path);
    events.refusals.push({ kind: 'missing', what: 'part', path });
    return false;
  });
  if (last.type === 'i') requireAccess(setup, events, last.path, 'write');
  return { loads: 'aof', path: manifest, isLoadable: states.every(Boolean) };
}

export function fileLoadedBy(setup: Setup, events: StartEvents): ChosenFile {
  const { snapshot, singleLog, logFolder, manifest } = serverPaths(setup);
  const { appendonly, 'aof-disable-auto-gc': keepsHistory } = setup.config.settings;
  const entries = accepts(setup.release, 'multi-part-log') ? readManifest(setup, events) : undefined;
  const history = (entries ?? []).filter(({ type }) => type === 'h').map(({ name }) => join(logFolder, name));
  const paths = history.filter((path) => !keepsHistory && !isAbsent(path));
  if (paths.length > 0) events.cautions.push({ kind: 'history-deleted', paths });
  if (!appendonly) return chooseFile(setup, events, 'rdb', snapshot);
  if (entries === null) return { loads: 'aof', path: manifest, isLoadable: false };
  if (entries) return chooseLog(setup, events, entries);
  requireWritable(setup, events, singleLog);
  return chooseFile(setup, events, 'aof', singleLog);
}
