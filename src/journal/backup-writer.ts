import fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import {
  changeFile,
  exists,
  removeQuietly,
  syncFolder,
  temporaryNameFor,
  unlessSystemError,
  writeContent,
  type Access,
} from '../io/disk.js';
import type { Content } from '../io/writer.js';
import {
  backupIdsIn,
  BACKUPS_FOLDER,
  homeOf,
  JOURNAL_FILE,
  sequenceOf,
  lockScopeOf,
  stateOf,
  type Backup,
  type Marker,
} from './backups.js';
import type { Journal } from './journal.js';
import { linkedFiles } from './links.js';
import type { LockScope } from './lock-scope.js';

/** The data's owner. Backups are handed to it where that is allowed, so that it can revert what root did. */
export type FileOwner = Pick<Required<Access>, 'uid' | 'gid'>;

function makeFolder(path: string, owner?: FileOwner): void {
  if (!fs.existsSync(path)) {
    if (!fs.existsSync(dirname(path))) makeFolder(dirname(path), owner);
    // With `recursive`, another repair may make it at the same moment.
    fs.mkdirSync(path, { mode: 0o700, recursive: true });
    if (owner) unlessSystemError(() => fs.lchownSync(path, owner.uid, owner.gid), undefined);
  }
  syncFolder(dirname(path));
}

export function saveFile(path: string, owner: FileOwner, content: Content): void {
  changeFile(path, 'wx', (fd) => {
    writeContent(fd, content);
    unlessSystemError(() => fs.fchownSync(fd, owner.uid, owner.gid), undefined);
  });
}

function saveWhole(path: string, backup: Backup, owner: FileOwner, text: string): void {
  const temporary = temporaryNameFor(path, `${backup.id}-new`);
  try {
    saveFile(temporary, owner, (out) => out.text(text));
    fs.renameSync(temporary, path);
  } finally {
    removeQuietly(temporary);
  }
  syncFolder(dirname(path));
}

/** Names the next backup of a dataset. Nothing is written yet. */
export function nextBackup({ folder, key }: LockScope, backupDir: string | undefined): Backup {
  const home = join(folder, BACKUPS_FOLDER);
  const taken = [home, backupDir ?? home].flatMap((each) => unlessSystemError(() => backupIdsIn(each), []));
  const sequence = 1 + taken.reduce((highest, id) => Math.max(highest, sequenceOf(id)), 0);
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const id = `${String(sequence).padStart(4, '0')}-${time}-${key}${Math.random().toString(36).slice(2, 6)}`;
  return { id, folder, path: resolve(backupDir ?? home, id) };
}

export function createBackup(backup: Backup, owner: FileOwner): void {
  removeStagedFiles(backup);
  makeFolder(dirname(backup.path), owner);
  makeFolder(backup.path, owner);
  if (backup.path === homeOf(backup)) return;
  // A full or closed data folder is the very reason to keep a backup elsewhere, so the pointer is optional.
  const pointer = homeOf(backup);
  unlessSystemError(() => {
    makeFolder(dirname(pointer), owner);
    saveWhole(pointer, backup, owner, `${backup.path}\n`);
  }, undefined);
  if (!fs.existsSync(pointer)) unlessSystemError(() => fs.rmdirSync(dirname(pointer)), undefined);
}

/** From here on the next run takes the change back, so all that it needs must be on disk first. */
export function writeJournal(backup: Backup, owner: FileOwner, journal: Journal): void {
  syncFolder(backup.path);
  saveWhole(join(backup.path, JOURNAL_FILE), backup, owner, `${JSON.stringify(journal, null, 2)}\n`);
}

export function mark(backup: Backup, marker: Marker): void {
  const [state, path] = [stateOf(backup), join(backup.path, marker)];
  if (state === 'changing') saveFile(path, fs.statSync(backup.path), () => {});
  // A rename needs no disk space, and leaves no moment without a marker.
  else if (state !== marker) fs.renameSync(join(backup.path, state), path);
  syncFolder(backup.path);
}

/** Where the file that is to take the place of `path` is built. */
export const stagedPath = (backup: Backup, step: number, path: string): string =>
  temporaryNameFor(path, `${backup.id}-${step}`);

const STAGED_NAME = /^\..*\.kvtool-\d+-\d{8}T\d{6}Z-([0-9a-f]{8})\w*-\w+\.tmp$/s;

/** The caller holds the dataset's lock, so all that is staged for it in its folder is its own or dead. */
export function removeStagedFiles(backup: Backup): void {
  const { folder, key } = lockScopeOf(backup);
  const locked = [folder, join(folder, BACKUPS_FOLDER)];
  for (const each of new Set([...locked, ...linkedFiles(folder).map(dirname)])) {
    for (const name of unlessSystemError(() => fs.readdirSync(each), [])) {
      const isOurs =
        STAGED_NAME.exec(name)?.[1] === key && (locked.includes(each) || name.includes(backup.id));
      if (isOurs) removeQuietly(join(each, name));
    }
  }
}

/** Deletes a backup that the data no longer needs. What this fails to delete, the next run does. */
export function discard(backup: Backup): void {
  unlessSystemError(() => {
    removeStagedFiles(backup);
    // The journal goes first, so that it never promises bytes that are gone.
    if (exists(join(backup.path, JOURNAL_FILE))) fs.unlinkSync(join(backup.path, JOURNAL_FILE));
    if (exists(backup.path)) syncFolder(backup.path);
    const home = homeOf(backup);
    if (home !== backup.path && fs.existsSync(home)) {
      fs.unlinkSync(home);
      syncFolder(dirname(home));
    }
    removeQuietly(backup.path);
    fs.rmdirSync(dirname(home));
  }, undefined);
}
