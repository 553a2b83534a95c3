import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { diskFolder, Resources } from '../../io/folder.js';
import { finding, systemErrorCode, toFailure, type Finding } from '../../model/finding.js';
import { allFiles, isBackup, pathOf } from '../input/candidates.js';

/** A file, a manifest, an archive or a pipe to examine. */
export interface Entry {
  path: string;
  /** Why there is nothing to examine. */
  problem?: Finding;
}

export interface Discovery {
  entries: Entry[];
  skipped: string[];
}

export const noBackupIn = (path: string): Finding =>
  finding('no-backup', `There is no backup in ${path}.`, { file: path });

function unreadable(error: unknown, fallback: string): Entry {
  const path = (error as NodeJS.ErrnoException).path ?? fallback;
  return { path, problem: { ...toFailure(error).findings[0], file: path } };
}

function searchFolder(path: string, skipped: string[]): Entry[] {
  const closed: Entry[] = [];
  const files = allFiles(diskFolder(path, new Resources()), (error) => closed.push(unreadable(error, path)));
  for (const file of files) if (!isBackup(file)) skipped.push(pathOf(file));
  const entries = [...files.filter(isBackup).map((file) => ({ path: pathOf(file) })), ...closed];
  return entries.length > 0 ? entries : [{ path, problem: noBackupIn(path) }];
}

function identityOf(path: string): string {
  try {
    return path === '-' ? path : realpathSync(path);
  } catch (error) {
    if (systemErrorCode(error)) return resolve(path);
    throw error;
  }
}

/** What the paths hold, each once: a link named `latest` is the file that it points to. */
export function discover(paths: string[]): Discovery {
  const skipped: string[] = [];
  const found = paths.flatMap((path): Entry[] => {
    try {
      const isFolder = path !== '-' && statSync(path, { throwIfNoEntry: false })?.isDirectory();
      return isFolder ? searchFolder(path, skipped) : [{ path }];
    } catch (error) {
      return [unreadable(error, path)];
    }
  });
  const distinct = new Map<string, Entry>();
  for (const entry of found) {
    const identity = identityOf(entry.path);
    if (!distinct.has(identity) || resolve(entry.path) === identity) distinct.set(identity, entry);
  }
  return { entries: [...distinct.values()], skipped };
}
