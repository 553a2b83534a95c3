import { basename, join } from 'node:path';
import { LARGEST_MANIFEST, manifestNameFor, parsePartName } from '../aof/layout.js';
import { loadedEntries, parseManifest, type ManifestEntry } from '../aof/manifest.js';
import type { Folder } from '../io/folder.js';
import { bufferSource, readRange, withFile, type Source } from '../io/source.js';
import { systemErrorCode } from '../model/finding.js';
import { kindOfFile, type FileKind } from './sniff.js';

/** Something in a folder that may be a dataset. A manifest stands for its parts, even when it is lost. */
export interface Candidate {
  kind: FileKind;
  folder: Folder;
  name: string;
}

const DEEPEST = 8;
/** Hidden files, and those a server is still writing or has abandoned. */
const NOT_A_DATASET = /^(\.|temp-)/;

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
  const read = (source: Source): ManifestEntry[] =>
    parseManifest(readRange(source, 0, LARGEST_MANIFEST)).entries;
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
    kinds.set(
      name,
      peek(folder, name, (source) => kindOfFile(source, name), byName),
    );
  }
  const claimed = new Set<string>();
  for (const [name, kind] of kinds) {
    if (kind === 'manifest') for (const part of entriesOf(folder, name)) claimed.add(part.name);
  }
  for (const name of [...kinds.keys()]) {
    const prefix = parsePartName(name)?.prefix;
    if (prefix === undefined || claimed.has(name)) continue;
    kinds.set(manifestNameFor(prefix), 'manifest');
    claimed.add(name);
  }
  return [...kinds]
    .filter(([name, kind]) => kind === 'manifest' || !(claimed.has(name) || kinds.has(manifestNameFor(name))))
    .map(([name, kind]) => ({ kind, folder, name }));
}

const isKnown = ({ kind }: Candidate): boolean => kind !== 'unknown';

function subfolders(folder: Folder, names: string[]): Folder[] {
  // A hidden folder in an archive was packed on purpose, unless it is kvtool's own.
  const ignored = folder.onDisk ? /^(\.|lost\+found$)/ : /^\..*kvtool/;
  return names.filter((name) => !ignored.test(name)).map((name) => folder.child(name));
}

/** What a server would find in its data folder: the files there, and multi-part AOFs one level down. */
export function dataFolderCandidates(folder: Folder): Candidate[] {
  const { files, folders } = folder.list();
  const here = filesIn(folder, files).filter(isKnown);
  const below = subfolders(folder, folders).flatMap((child) => {
    try {
      const names = child.list().files.filter((name) => name.endsWith('.manifest') || parsePartName(name));
      return filesIn(child, names).filter(
        (each) => each.kind === 'manifest' && !logAwaitingUpgrade(each, folder),
      );
    } catch (error) {
      // An AOF folder that cannot be read must not pass for no AOF at all.
      if (systemErrorCode(error) && !/append|aof/i.test(basename(child.path))) return [];
      throw error;
    }
  });
  // A folder that is itself a multi-part AOF is what was meant, whatever copies lie below it.
  return here.some(({ kind }) => kind === 'manifest') ? here : [...here, ...below];
}

/** Everything in a folder and below it, files of no known kind too. `onUnreadable` hears of a subfolder that cannot be listed. */
export function allFiles(folder: Folder, onUnreadable?: (error: unknown) => void, depth = 0): Candidate[] {
  const { files, folders } = folder.list();
  const below = (depth < DEEPEST ? subfolders(folder, folders) : []).flatMap((child) => {
    try {
      return allFiles(child, onUnreadable, depth + 1).filter(
        (each) => each.folder !== child || !logAwaitingUpgrade(each, folder),
      );
    } catch (error) {
      if (!onUnreadable || !systemErrorCode(error)) throw error;
      onUnreadable(error);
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
