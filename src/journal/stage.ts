import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { accessOf, changeFile, createFile, syncFolder, writeContent, type Access } from '../io/disk.js';
import { insertedSize, type Edit, type Change } from '../io/edits.js';
import { withFile, type Source } from '../io/source.js';
import type { Content } from '../io/writer.js';
import type { Progress } from '../model/report.js';
import { saveFile, stagedPath } from './backup-writer.js';
import type { Backup } from './backups.js';
import { hashOf, hashOfContent, windowStart } from './file-hash.js';
import type { EditStep, FileHash, Step } from './journal.js';
import { tryHardLink } from './links.js';
import { freeBytes, needingDiskSpace } from './disk-space.js';
import { editRecords, RECORD_SIZE, removedBytes, savedBytesPath, savedEditsPath } from './saved.js';
import { sizeAfter, spliced } from './splice.js';

// Staging does all the slow work, and all that needs disk space, while the data is still untouched.

export interface Staging {
  backup: Backup;
  index: number;
  /** That of the dataset's files. */
  access: Required<Access>;
  /** Half a manifest can look like a whole one, so it never grows in place. */
  isManifest: boolean;
  progress?: Progress;
}

export interface StagedStep {
  step: Step;
  /** Makes the change, and syncs it. */
  commit(): void;
}

export function renameDurably(from: string, to: string): void {
  fs.renameSync(from, to);
  syncFolder(dirname(to));
}

export function unlinkDurably(path: string): void {
  fs.unlinkSync(path);
  syncFolder(dirname(path));
}

/** Builds a file that is to be renamed into place. */
export function stageFile(path: string, access: Access, size: number, content: Content): FileHash {
  let written!: FileHash;
  needingDiskSpace('data', dirname(path), size, () =>
    createFile(path, access, (fd) => void (written = hashOfContent(content, 0, fd))),
  );
  return written;
}

function save({ backup, access }: Staging, path: string, size: number, content: Content): void {
  needingDiskSpace('backup', dirname(backup.path), size, () => saveFile(path, access, content));
}

function methodFor(size: number, edits: Edit[], isManifest: boolean): EditStep['method'] {
  if (edits.length !== 1) return 'replace';
  const [{ offset, length }, inserted] = [edits[0], insertedSize(edits[0])];
  if (length > 0 && inserted === 0 && offset + length === size) return 'truncate';
  if (inserted > 0 && offset === size && !isManifest) return 'append';
  return length === 1 && inserted === 1 ? 'patch' : 'replace';
}

/** Writing into a file with a second name would change that too, and it may be somebody's backup. */
const canSpareOtherNames = (path: string, size: number): boolean =>
  fs.statSync(path).nlink > 1 && freeBytes(dirname(path)) > 2 * size;

function stageEdit(staging: Staging, name: string, path: string, file: Source, edits: Edit[]): StagedStep {
  const { backup, index } = staging;
  const method = canSpareOtherNames(path, file.size)
    ? 'replace'
    : methodFor(file.size, edits, staging.isManifest);
  const newSize = sizeAfter(file.size, edits);
  const hashedFrom = method === 'truncate' || method === 'append' ? windowStart(edits[0].offset) : 0;
  const inserted: Content = (out) => edits[0].insert && out.copy(edits[0].insert);
  const removedSize = edits.reduce((sum, { length }) => sum + length, 0);
  // An append removes nothing. Its own bytes are saved, to tell half of it from a server's later writes.
  const saved = method === 'append' ? inserted : removedBytes(file, edits);
  const savedPath = savedBytesPath(backup.path, index);
  const isReplacedWhole = method === 'replace' && removedSize === file.size && fs.statSync(path).nlink === 1;
  if (!isReplacedWhole || !tryHardLink(path, savedPath)) save(staging, savedPath, removedSize, saved);
  save(staging, savedEditsPath(backup.path, index), RECORD_SIZE * edits.length, editRecords(edits));
  const known = { method, name, hashedFrom, before: hashOf(file, hashedFrom) };
  if (method === 'replace') {
    const staged = stagedPath(backup, index, path);
    const after = stageFile(staged, accessOf(path), newSize, spliced(file, edits));
    return { step: { ...known, after }, commit: () => renameDurably(staged, path) };
  }
  const after = hashOfContent(spliced(file, edits, hashedFrom), hashedFrom);
  const write = (fd: number): unknown =>
    method === 'truncate' ? fs.ftruncateSync(fd, newSize) : writeContent(fd, inserted, edits[0].offset);
  return { step: { ...known, after }, commit: () => changeFile(path, 'r+', write) };
}

function stageCreation({ backup, index, access }: Staging, name: string, content: Source): StagedStep {
  const path = join(backup.folder, name);
  const staged = stagedPath(backup, index, path);
  const after = stageFile(staged, access, content.size, (out) => out.copy(content));
  return {
    step: { method: 'create', name, hashedFrom: 0, before: null, after },
    commit: () => renameDurably(staged, path),
  };
}

function stageRemoval(staging: Staging, name: string, file: Source): StagedStep {
  const path = join(staging.backup.folder, name);
  const savedPath = savedBytesPath(staging.backup.path, staging.index);
  const linkTarget = fs.lstatSync(path).isSymbolicLink() ? fs.readlinkSync(path) : undefined;
  const isCopied = linkTarget === undefined && !tryHardLink(path, savedPath);
  if (isCopied) save(staging, savedPath, file.size, (out) => out.copy(file));
  const hashedFrom = isCopied ? 0 : windowStart(file.size);
  const before = hashOf(file, hashedFrom);
  return {
    step: { method: 'remove', name, hashedFrom, before, after: null, access: accessOf(path), linkTarget },
    commit: () => unlinkDurably(path),
  };
}

/** Saves what one change removes, and builds what it adds. */
export function stage(change: Change, staging: Staging): StagedStep {
  if (change.kind === 'create') return stageCreation(staging, change.name, change.content);
  const path = fs.realpathSync(join(staging.backup.folder, change.name));
  return withFile(
    path,
    (file) =>
      change.kind === 'edit'
        ? stageEdit(staging, change.name, path, file, change.edits)
        : stageRemoval(staging, change.name, file),
    staging.progress,
  );
}
