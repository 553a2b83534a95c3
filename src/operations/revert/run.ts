import fs from 'node:fs';
import { join } from 'node:path';
import { stampOf } from '../../io/folder.js';
import { noteCommitted } from '../../io/interrupt.js';
import type { FileUsage } from '../../io/open-files.js';
import { guardOutput } from '../../io/publish.js';
import { leftUntouched } from '../../journal/apply.js';
import {
  backupsOf,
  isDiscardable,
  lockScopeOf,
  peekJournal,
  readJournal,
  type Backup,
} from '../../journal/backups.js';
import { compareWithJournal, verifyBackup } from '../../journal/comparison.js';
import { changedMeanwhile, guardUnused, guardWritable } from '../../journal/guards.js';
import { rollBackInterrupted } from '../../journal/interrupted.js';
import { namesIn } from '../../journal/journal.js';
import { concerns, locationsOf } from '../../journal/locations.js';
import { withLock } from '../../journal/lock.js';
import { restore } from '../../journal/restore.js';
import { discardUnneeded } from '../../journal/roll-back.js';
import { Failure } from '../../model/finding.js';
import type { RevertOptions } from './options.js';
import { changedSince } from './present.js';
import type { RevertPlan } from './result.js';

/** Within a folder the sequence numbers decide, since clocks jump. Between folders only the time can. */
function latestBackup(path: string, { backupDir }: RevertOptions): Backup | undefined {
  const timeOf = (backup: Backup): number => peekJournal(backup)?.time ?? Number.MAX_SAFE_INTEGER;
  return locationsOf(path)
    .flatMap(
      (location) =>
        backupsOf(location.folder, backupDir).find(
          (each) => !isDiscardable(each) && concerns(each, location),
        ) ?? [],
    )
    .sort((a, b) => timeOf(b) - timeOf(a))
    .at(0);
}

/** Null if there is no change to take back. */
export async function planRevert(path: string, options: RevertOptions): Promise<RevertPlan | null> {
  if (path === '-') throw new Failure('usage', 'revert needs the path of the files that were changed.');
  const backup = latestBackup(path, options);
  if (backup) {
    const journal = readJournal(backup);
    const paths = namesIn(journal).map((name) => join(backup.folder, name));
    const stamps = new Map(paths.map((each) => [each, stampOf(each)]));
    return { ...compareWithJournal(backup, journal, options.progress), operand: path, stamps };
  }
  if (!fs.existsSync(path) && !(path.endsWith('.manifest') && locationsOf(path).length > 0))
    throw new Failure('input-missing', `${path} does not exist.`, { file: path });
  // A run that was killed before its first change may have left files behind.
  await rollBackInterrupted(path, options);
  return null;
}

/** Throws unless the plan can be carried out. */
export function guardRevert(plan: RevertPlan, options: RevertOptions): FileUsage {
  const { backup, journal, conflict } = plan;
  const { output, force } = options;
  const paths = [...plan.stamps.keys()];
  if (conflict) throw changedSince(plan, conflict);
  verifyBackup(plan, options.progress);
  if (output !== undefined) {
    guardOutput(output, { force, inputs: paths.filter((path) => fs.existsSync(path)) });
    return { users: [] };
  }
  const usage = guardUnused(paths, options);
  guardWritable(journal.steps.map(({ name }) => join(backup.folder, name)));
  return usage;
}

/** Puts the old files back. Returns who used them just before. */
export function revertInPlace(plan: RevertPlan, options: RevertOptions): Promise<FileUsage> {
  const { backup, operand, stamps } = plan;
  return withLock(lockScopeOf(backup), () => {
    let usage: FileUsage = { users: [] };
    // A server may have started while the question was open, or may start while the old files are rebuilt.
    const guard = (): void => {
      usage = guardUnused([...stamps.keys()], options);
      for (const [path, stamp] of stamps) if (stampOf(path) !== stamp) throw changedMeanwhile(path);
    };
    guard();
    if (latestBackup(operand, options)?.id !== backup.id) throw changedMeanwhile(operand);
    discardUnneeded(lockScopeOf(backup), options);
    try {
      restore(plan, options.progress, guard);
    } catch (error) {
      throw leftUntouched(error, backup.folder);
    }
    noteCommitted();
    return usage;
  });
}
