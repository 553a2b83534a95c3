import { existsSync, realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { manifestNameFor, parsePartName } from '../aof/layout.js';
import { unlessSystemError } from '../io/disk.js';
import { diskFolder, Resources } from '../io/folder.js';
import { finding, toFailure, type Finding } from '../model/finding.js';
import { allFiles, isBackup, pathOf, type SearchListener } from '../input/candidates.js';
import { isIncrement, manifestOwning } from '../input/owner.js';

/** A file, a manifest, an archive or a pipe to examine. */
export interface BackupPath {
  path: string;
  /** Why there is nothing to examine. */
  problem?: Finding;
}

export interface Discovery {
  entries: BackupPath[];
  skipped: string[];
}

export const noBackupIn = (path: string): Finding =>
  finding('no-backup', `There is no backup in ${path}.`, { file: path });

function unreadable(error: unknown, fallback: string): BackupPath {
  const path = (error as NodeJS.ErrnoException).path ?? fallback;
  return { path, problem: { ...toFailure(error).findings[0], file: path } };
}

function searchFolder(
  path: string,
  skipped: string[],
  onWarning?: SearchListener['onWarning'],
): BackupPath[] {
  const closed: BackupPath[] = [];
  const files = allFiles(diskFolder(path, new Resources()), {
    onUnreadable: (error) => closed.push(unreadable(error, path)),
    onWarning,
  });
  for (const file of files) if (!isBackup(file)) skipped.push(pathOf(file));
  const entries = [...files.filter(isBackup).map((file) => ({ path: pathOf(file) })), ...closed];
  return entries.length > 0 ? entries : [{ path, problem: noBackupIn(path) }];
}

const identityOf = (path: string): string =>
  path === '-' ? path : unlessSystemError(() => realpathSync(path), resolve(path));

/** A part is judged with the rest of its log, whose manifest may be lost. A base alone is a whole backup. */
function backupOf(path: string, named: Set<string>): string {
  const manifest = manifestOwning(path);
  if (!isIncrement(path)) return manifest !== undefined && named.has(resolve(manifest)) ? manifest : path;
  const expected = manifestNameFor(parsePartName(path)?.prefix ?? path);
  return manifest ?? (existsSync(path) && !existsSync(expected) ? expected : path);
}

/** What the paths hold, each once: a link named `latest` is the file that it points to. */
export function discover(paths: string[], onWarning?: SearchListener['onWarning']): Discovery {
  const skipped: string[] = [];
  const named = new Set(paths.map((path) => resolve(path)));
  const found = paths.flatMap((path): BackupPath[] => {
    try {
      const isFolder = path !== '-' && statSync(path, { throwIfNoEntry: false })?.isDirectory();
      return isFolder ? searchFolder(path, skipped, onWarning) : [{ path: backupOf(path, named) }];
    } catch (error) {
      return [unreadable(error, path)];
    }
  });
  const distinct = new Map<string, BackupPath>();
  for (const entry of found) {
    const identity = identityOf(entry.path);
    if (!distinct.has(identity) || resolve(entry.path) === identity) distinct.set(identity, entry);
  }
  return { entries: [...distinct.values()], skipped };
}

/** A folder of baselines may hold the backups too, and each would be most like itself. */
export function discoverBaselines(path: string, backups: BackupPath[]): BackupPath[] {
  const { entries } = discover([path]);
  const judged = new Set(backups.map((backup) => identityOf(backup.path)));
  const others = entries.filter((entry) => !judged.has(identityOf(entry.path)));
  return others.length > 0 ? others : entries;
}
