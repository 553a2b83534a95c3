import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { exists } from '../io/disk.js';
import { chunksOf, readRange, withFile, type Source } from '../io/source.js';
import type { Content } from '../io/writer.js';
import type { Progress } from '../model/report.js';
import { formatCount } from '../model/text.js';
import { isOrdinaryFile, stateOf, type Backup } from './backups.js';
import { beginsAs, hashOfContent, isSame } from './file-hash.js';
import { invalidJournal, type EditStep, type Journal, type RemoveStep, type Step } from './journal.js';
import { savedBytesPath, savedEditsPath, withUndoEdits } from './saved.js';
import { spliced } from './splice.js';

// Compares files with a journal. Nothing here writes.

/** `partway` is an end that was being added when the writer stopped. `other` is someone else's doing. */
export type FileState = 'before' | 'after' | 'partway' | 'other';

export interface JournalComparison {
  backup: Backup;
  journal: Journal;
  /** One for each step. */
  states: FileState[];
  /** The first file that something else has changed, if any has. */
  conflict?: { path: string; how: string };
}

/** After a power cut, any byte of an unsynced end may read as zero. */
function holdsPartOf(file: Source, start: number, end: Source): boolean {
  if (file.size - start > end.size) return false;
  let position = 0;
  for (const chunk of chunksOf(file, start)) {
    const expected = readRange(end, position, (position += chunk.length));
    if (!chunk.equals(expected) && chunk.some((byte, i) => byte !== 0 && byte !== expected[i])) return false;
  }
  return true;
}

function stateOfFile(backup: Backup, step: Step, index: number, progress?: Progress): FileState {
  const path = join(backup.folder, step.name);
  if (!exists(path)) return step.before === null ? 'before' : step.after === null ? 'after' : 'other';
  if (!isOrdinaryFile(path)) return 'other';
  const judge = (file: Source): FileState => {
    for (const state of ['after', 'before'] as const) {
      const expected = step[state];
      if (expected?.size === file.size && beginsAs(file, expected, step.hashedFrom)) return state;
    }
    if ((step.method !== 'truncate' && step.method !== 'append') || stateOf(backup) === 'done')
      return 'other';
    const shorter = step.method === 'truncate' ? step.after : step.before;
    const isPartway =
      beginsAs(file, shorter, step.hashedFrom) &&
      withFile(requireSaved(backup, step, savedBytesPath(backup.path, index)), (end) =>
        holdsPartOf(file, shorter.size, end),
      );
    return isPartway ? 'partway' : 'other';
  };
  return withFile(path, judge, progress);
}

function describeChange(path: string, expectedSize: number | undefined): string {
  if (expectedSize === undefined) return 'exists again';
  if (!isOrdinaryFile(path)) return 'is gone';
  const { size } = fs.statSync(path);
  if (size === expectedSize) return 'has other content';
  return `has ${formatCount(size)} bytes, not ${formatCount(expectedSize)}`;
}

export function compareWithJournal(backup: Backup, journal: Journal, progress?: Progress): JournalComparison {
  const states = journal.steps.map((step, index) => stateOfFile(backup, step, index, progress));
  const changed = [
    ...journal.steps
      .filter((_, index) => states[index] === 'other')
      .map(({ name, after }) => ({ path: join(backup.folder, name), size: after?.size })),
    ...journal.witnesses
      .map(({ name, size }) => ({ path: join(backup.folder, name), size }))
      .filter(({ path, size }) => !isOrdinaryFile(path) || fs.statSync(path).size !== size),
  ].at(0);
  const conflict = changed && { path: changed.path, how: describeChange(changed.path, changed.size) };
  return { backup, journal, states, conflict };
}

function requireSaved(backup: Backup, step: Step, path: string): string {
  if (isOrdinaryFile(path)) return path;
  throw invalidJournal(backup.path, `${path}, which it needs for ${step.name}, is missing`);
}

/** Where the bytes of a removed file are now. */
export function removedFilePath(backup: Backup, step: RemoveStep, index: number): string {
  const { linkTarget } = step;
  const path =
    linkTarget === undefined ? savedBytesPath(backup.path, index) : resolve(backup.folder, linkTarget);
  return requireSaved(backup, step, path);
}

/** The bytes that a changed or removed file had before, from `from` on. */
export function originalContent(
  backup: Backup,
  step: EditStep | RemoveStep,
  index: number,
  from = 0,
  progress?: Progress,
): Content {
  return (out) => {
    if (step.method === 'remove')
      return withFile(removedFilePath(backup, step, index), (file) => out.copy(file, from), progress);
    const path = join(backup.folder, step.name);
    if (step.method === 'append')
      return withFile(path, (file) => out.copy(file, from, step.before.size), progress);
    for (const saved of [savedBytesPath, savedEditsPath])
      requireSaved(backup, step, saved(backup.path, index));
    // A file that stands partway is taken at its new size: the end that differs is never read.
    const undo = (file: Source): void =>
      withUndoEdits(backup.path, index, step, (edits) =>
        spliced({ ...file, size: step.after.size }, edits, from)(out),
      );
    withFile(path, undo, progress);
  };
}

/** Throws unless the backup gives back exactly the old files. There must be no conflict. */
export function verifyBackup({ backup, journal, states }: JournalComparison, progress?: Progress): void {
  for (const [index, step] of journal.steps.entries()) {
    if (step.method === 'create' || states[index] === 'before') continue;
    const original = originalContent(backup, step, index, step.hashedFrom, progress);
    if (!isSame(hashOfContent(original, step.hashedFrom), step.before))
      throw invalidJournal(backup.path, `what it saved of ${step.name} is damaged`);
  }
}
