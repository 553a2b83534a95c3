import { finding, type Finding } from '../../model/finding.js';
import { kvtoolCommand } from '../../model/text.js';
import { isLeftover, isUnfinished, stateOf, type Backup } from '../../repair/backups.js';
import type { Input } from '../input/input.js';
import { backupsAt, placeOf, placesOf } from './places.js';
import type { ChangeOptions } from './proposal.js';

/** Warnings of changes to this input that have not ended. It only reads. */
export function interruptedRepairs(input: Input): Finding[] {
  if (!input.folder.onDisk) return [];
  return backupsAt(placeOf(input), undefined, isUnfinished).map((backup) => {
    const what = stateOf(backup) === 'reverting' ? 'revert' : 'repair';
    const message = `A ${what} of these files was interrupted, or is still running. They may be half changed.`;
    return finding('repair-interrupted', message, {
      file: backup.path,
      advice: `Before a server starts on them, put the old files back: ${kvtoolCommand('revert', input.operand)}`,
    });
  });
}

const needsSettling = (backup: Backup): boolean => isUnfinished(backup) || isLeftover(backup);

/** Takes back what an earlier run left half changed. Call it before opening an input in order to change it. */
export async function settleInterrupted(path: string, options: ChangeOptions): Promise<Finding[]> {
  if (options.dryRun || options.output !== undefined) return [];
  const findings: Finding[] = [];
  for (const place of placesOf(path)) {
    if (backupsAt(place, options.backupDir, needsSettling).length === 0) continue;
    const { lockAndSettle } = await import('./settle.js');
    await lockAndSettle(place, options, (settled) => findings.push(...settled));
  }
  return findings;
}
