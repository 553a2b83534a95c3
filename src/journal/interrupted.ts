import { finding, type Finding } from '../model/finding.js';
import { isDiscardable, isUnfinished, lockScopeOf, stateOf, type Backup } from './backups.js';
import { keysWithLocks, type LockScope } from './lock-scope.js';
import type { Input } from '../input/input.js';
import { backupsIn, concerns, keyOfFile, locationOf, locationsOf, type DataLocation } from './locations.js';
import type { JournalOptions } from './plan.js';

/** Warnings of changes to this input that have not ended. It only reads. */
export function interruptedRepairs(input: Input): Finding[] {
  if (!input.folder.onDisk) return [];
  const location = locationOf(input);
  const isOpen = (backup: Backup): boolean => isUnfinished(backup) && concerns(backup, location);
  return backupsIn(location.folder, undefined, isOpen).map((backup) => {
    const what = stateOf(backup) === 'reverting' ? 'revert' : 'repair';
    const message = `A ${what} of these files was interrupted, or is still running. They may be half changed.`;
    return finding('repair-interrupted', message, {
      file: backup.path,
      remedy: { kind: 'end-interrupted-change', operand: input.operand },
    });
  });
}

/** The datasets at a location on which a run has left something to clean up. */
function scopesToCleanUp(location: DataLocation, backupDir: string | undefined): LockScope[] {
  const { folder, name } = location;
  const isOpen = (backup: Backup): boolean =>
    (isUnfinished(backup) || isDiscardable(backup)) && concerns(backup, location);
  const locked = keysWithLocks(folder).filter((key) => name === undefined || key === keyOfFile(name));
  const keys = new Set([
    ...backupsIn(folder, backupDir, isOpen).map((backup) => lockScopeOf(backup).key),
    ...locked,
  ]);
  return [...keys].map((key) => ({ folder, key }));
}

/** Takes back what an earlier run left half changed. Call it before opening an input in order to change it. */
export async function rollBackInterrupted(
  path: string,
  options: JournalOptions & { dryRun?: boolean; output?: string },
): Promise<Finding[]> {
  if (options.dryRun || options.output !== undefined) return [];
  const findings: Finding[] = [];
  for (const scope of locationsOf(path).flatMap((location) => scopesToCleanUp(location, options.backupDir))) {
    const { lockAndRollBack } = await import('./roll-back.js');
    await lockAndRollBack(scope, options, (rolledBack) => findings.push(...rolledBack));
  }
  return findings;
}
