import { finding, type Finding } from '../model/finding.js';
import { kvtoolCommand } from '../model/text.js';
import { isLeftover, isUnfinished, lockScopeOf, stateOf, type Backup } from './backups.js';
import { keysWithLocks, type LockScope } from './lock-scope.js';
import type { Input } from '../input/input.js';
import { backupsIn, concerns, keyOfFile, locationOf, locationsOf, type DataLocation } from './locations.js';
import type { ChangeOptions } from '../operations/shared/change/proposal.js';

/** Warnings of changes to this input that have not ended. It only reads. */
export function interruptedRepairs(input: Input): Finding[] {
  if (!input.folder.onDisk) return [];
  const place = locationOf(input);
  const isOpen = (backup: Backup): boolean => isUnfinished(backup) && concerns(backup, place);
  return backupsIn(place.folder, undefined, isOpen).map((backup) => {
    const what = stateOf(backup) === 'reverting' ? 'revert' : 'repair';
    const message = `A ${what} of these files was interrupted, or is still running. They may be half changed.`;
    return finding('repair-interrupted', message, {
      file: backup.path,
      advice: `If a server has written to them since, --fix ends this warning. If not, put the old files back: ${kvtoolCommand('revert', input.operand)}`,
    });
  });
}

/** The datasets at a place on which a run has left something behind. */
function scopesWithLeftovers(place: DataLocation, backupDir: string | undefined): LockScope[] {
  const { folder, name } = place;
  const isOpen = (backup: Backup): boolean =>
    (isUnfinished(backup) || isLeftover(backup)) && concerns(backup, place);
  const locked = keysWithLocks(folder).filter((key) => name === undefined || key === keyOfFile(name));
  const keys = new Set([
    ...backupsIn(folder, backupDir, isOpen).map((backup) => lockScopeOf(backup).key),
    ...locked,
  ]);
  return [...keys].map((key) => ({ folder, key }));
}

/** Takes back what an earlier run left half changed. Call it before opening an input in order to change it. */
export async function rollBackInterrupted(path: string, options: ChangeOptions): Promise<Finding[]> {
  if (options.dryRun || options.output !== undefined) return [];
  const findings: Finding[] = [];
  for (const scope of locationsOf(path).flatMap((place) => scopesWithLeftovers(place, options.backupDir))) {
    const { lockAndRollBack } = await import('./roll-back.js');
    await lockAndRollBack(scope, options, (rolledBack) => findings.push(...rolledBack));
  }
  return findings;
}
