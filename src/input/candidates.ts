import { realpathSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { manifestNameFor, parsePartName, readManifest } from '../aof/layout.js';
import { loadedEntries, type ManifestEntry } from '../aof/manifest.js';
import { unlessSystemError } from '../io/disk.js';
import type { Folder } from '../io/folder.js';
import { bufferSource, withFile, type Source } from '../io/source.js';
import { finding, systemErrorCode, type Finding } from '../model/finding.js';
import type { Settings } from './config/settings.js';
import { kindOfFile, type FileKind } from './sniff.js';

/** Something in a folder that may be a dataset. A manifest stands for its parts, even when it is lost. */
export interface Candidate {
  kind: FileKind;
  folder: Folder;
  name: string;
  /** For a multi-part AOF whose files were compressed one by one: those files on disk. */
  packedFiles?: string[];
}

const DEEPEST = 8;
/** Hidden files, and those a server is still writing or has abandoned. */
const NOT_A_DATASET = /^(\.|temp-)/;

const PACKED_ENDING = /\.(gz|zst)$/;

export const plainName = (name: string): string => name.replace(PACKED_ENDING, '');

/** The name under which a folder has a file of a multi-part AOF, which a backup may have compressed. */
export const packedOrPlain = (folder: Folder, name: string): string | undefined =>
  [name, `${name}.gz`, `${name}.zst`].find((each) => folder.has(each));

export const hasPackedOrPlain = (folder: Folder, name: string): boolean =>
  packedOrPlain(folder, name) !== undefined;

export const pathOf = ({ folder, name }: Candidate): string =>
  folder.onDisk
    ? join(folder.path, name)
    : folder.has(name)
      ? folder.open(name).name
      : `${folder.path}/${name}`;

/** Looks at a file without keeping it open: a folder of backups may hold thousands. */
function peek<T>(folder: Folder, name: string, look: (source: Source) => T, unreadable: T): T {
  try {
    return folder.onDisk ? withFile(join(folder.path, name), look) : look(folder.open(name));
  } catch (error) {
    if (systemErrorCode(error)) return unreadable;
    throw error;
  }
}

function entriesOf(folder: Folder, manifest: string): ManifestEntry[] {
  const read = (source: Source): ManifestEntry[] => readManifest(source).entries;
  return folder.has(manifest) ? peek(folder, manifest, read, []) : [];
}

/**
 * Redis 7 takes over an older log by writing a manifest for it, and then moving it in. Stopped in between, it
 * goes on from there at its next start. Returns the name of the log that still lies in `dataFolder`.
 */
export function logAwaitingUpgrade({ kind, folder, name }: Candidate, dataFolder: Folder): string | null {
  const [base, ...later] = kind === 'manifest' ? loadedEntries(entriesOf(folder, name)) : [];
  const isUpgrade = base?.type === 'b' && later.length === 0 && name === manifestNameFor(base.name);
  return isUpgrade && !folder.has(base.name) && dataFolder.has(base.name) ? base.name : null;
}

/** Files of no known kind are among them. */
function filesIn(folder: Folder, files: string[]): Candidate[] {
  const kinds = new Map<string, FileKind>();
  for (const name of files.filter((name) => !NOT_A_DATASET.test(name))) {
    // An unreadable file stays a candidate, so that opening it reports why.
    const byName = /\.(tar|tgz|gz|zst)$/.test(name)
      ? 'archive'
      : kindOfFile(bufferSource(name, Buffer.alloc(0)), name);
    const kind = peek(folder, name, (source) => kindOfFile(source, name), byName);
    if (kind === 'archive' && plainName(name).endsWith('.manifest')) kinds.set(plainName(name), 'manifest');
    else kinds.set(name, kind);
  }
  const claimed = new Set<string>();
  for (const [name, kind] of kinds) {
    if (kind === 'manifest') for (const part of entriesOf(folder, name)) claimed.add(part.name);
  }
  for (const name of [...kinds.keys()]) {
    const part = parsePartName(plainName(name));
    // A compressed base with no other part beside it is a backup by itself.
    if (part && !claimed.has(name) && (part.name === name || part.type === 'i'))
      kinds.set(manifestNameFor(part.prefix), 'manifest');
  }
  const isPart = (name: string): boolean =>
    claimed.has(name) || kinds.has(manifestNameFor(parsePartName(name)?.prefix ?? name));
  return [...kinds]
    .filter(([name, kind]) => kind === 'manifest' || !isPart(plainName(name)))
    .map(([name, kind]) => ({ kind, folder, name }));
}

const isMultiPartName = (name: string): boolean => name.endsWith('.manifest') || parsePartName(name) !== null;

const isKnown = ({ kind }: Candidate): boolean => kind !== 'unknown';

function subfolders(folder: Folder, names: string[]): Folder[] {
  // A hidden folder in an archive was packed on purpose, unless it is kvtool's own.
  const ignored = folder.onDisk ? /^(\.|lost\+found$)/ : /^\..*kvtool/;
  return names.filter((name) => !ignored.test(name)).map((name) => folder.child(name));
}

/** The files that stand under the server's own names are what it takes them for, where their bytes do not say. */
function namedFiles(folder: Folder, found: Candidate[], settings: Settings): Candidate[] {
  const byName = new Map(found.map((each) => [each.name, each]));
  const roles = [
    [settings.dbfilename, 'snapshot'],
    [settings.appendfilename, 'log'],
  ] as const;
  for (const [name, role] of roles) {
    const kind = byName.get(name)?.kind;
    const isHidden = NOT_A_DATASET.test(name) && folder.has(name);
    // A log that was just rewritten is nothing but a snapshot.
    if (isHidden || kind === 'unknown' || kind === 'snapshot') byName.set(name, { kind: role, folder, name });
  }
  return [...byName.values()].filter(isKnown);
}

/** What a server would find in its data folder: the files there, and multi-part AOFs one level down. */
export function dataFolderCandidates(folder: Folder, settings: Settings): Candidate[] {
  const { files, folders } = folder.list();
  const here = namedFiles(folder, filesIn(folder, files), settings);
  const isLogFolder = ({ path }: Folder): boolean => basename(resolve(path)) === settings.appenddirname;
  const below = subfolders(folder, folders).flatMap((child) => {
    try {
      const names = child.list().files.filter((name) => isMultiPartName(plainName(name)));
      return filesIn(child, names).filter(
        (each) => each.kind === 'manifest' && !logAwaitingUpgrade(each, folder),
      );
    } catch (error) {
      // An AOF folder that cannot be read must not pass for no AOF at all.
      if (systemErrorCode(error) && !isLogFolder(child) && !/^(append|aof)[^.]*$/i.test(basename(child.path)))
        return [];
      throw error;
    }
  });
  // A folder that is itself a multi-part AOF is what was meant, whatever copies lie below it.
  const isDataFolder = !isLogFolder(folder) && below.some((each) => isLogFolder(each.folder));
  return here.some(({ kind }) => kind === 'manifest') && !isDataFolder ? here : [...here, ...below];
}

export interface SearchListener {
  /** Hears of a subfolder that cannot be listed, instead of that ending the search. */
  onUnreadable?: (error: unknown) => void;
  /** Hears of what the search did not look into. */
  onWarning?: (warning: Finding) => void;
}

/** Whether a folder is a link to one that the search is already in. */
function leadsBack(child: Folder, parent: Folder): boolean {
  const real = ({ path }: Folder): string => realpathSync(path) + sep;
  return child.onDisk && unlessSystemError(() => real(parent).startsWith(real(child)), false);
}

/** Everything in a folder and below it, files of no known kind too. */
export function allFiles(folder: Folder, listener: SearchListener = {}, depth = 0): Candidate[] {
  const { files, folders } = folder.list();
  const skip = ({ path }: Folder, why: string): Candidate[] => {
    listener.onWarning?.(finding('input-passed-over', `${path} was not searched: ${why}.`, { file: path }));
    return [];
  };
  const below = subfolders(folder, folders).flatMap((child) => {
    if (leadsBack(child, folder)) return skip(child, 'it is a symbolic link to a folder that holds it');
    if (depth === DEEPEST) return skip(child, `it lies more than ${DEEPEST} folders deep`);
    try {
      return allFiles(child, listener, depth + 1).filter(
        (each) => each.folder !== child || !logAwaitingUpgrade(each, folder),
      );
    } catch (error) {
      if (!listener.onUnreadable || !systemErrorCode(error)) throw error;
      listener.onUnreadable(error);
      return [];
    }
  });
  return [...filesIn(folder, files), ...below];
}

/** Checksums, logs, notes and the like, packed or rotated or not. */
const COMPANION =
  /(\.(log|txt|md|conf|acl|json|ya?ml|xml|prom|csv|sql|sh|pid|lock|sig|asc|md5|sha\d*)|sums?)([.-]\d+)?(\.(gz|zst|xz|bz2|lz4|zip))?$/i;
const BACKUP_NAME = /\.(rdb|aof|tar)\b|\.(tgz|gz|zst)$/i;

/** A job that failed leaves an empty file or an error page under a backup's name, and that must not pass unseen. */
export function isBackup({ kind, folder, name }: Candidate): boolean {
  if (kind !== 'unknown' && kind !== 'archive') return true;
  const isUnreadable = (): boolean => peek(folder, name, () => false, true);
  return !COMPANION.test(name) && (kind === 'archive' || BACKUP_NAME.test(name) || isUnreadable());
}

export const isCompanionName = (name: string): boolean => COMPANION.test(name);
