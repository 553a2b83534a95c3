import { finding, type Finding } from '../../model/finding.js';
import { kvtoolCommand } from '../../model/text.js';
import { isLeftover, isUnfinished, siteOf, stateOf, type Backup } from '../../repair/backups.js';
import { keysWithLocks, type Site } from '../../repair/site.js';
import type { Input } from '../input/input.js';
import { backupsIn, concerns, keyOfFile, placeOf, placesOf, type Place } from './places.js';
import type { ChangeOptions } from './proposal.js';

/** Warnings of changes to this input that have not ended. It only reads. */
export function interruptedRepairs(input: Input): Finding[] {
  if (!input.folder.onDisk) return [];
  const place = placeOf(input);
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
function untidySites(place: Place, backupDir: string | undefined): Site[] {
  const { folder, name } = place;
  const isOpen = (backup: Backup): boolean =>
    (isUnfinished(backup) || isLeftover(backup)) && concerns(backup, place);
  const locked = keysWithLocks(folder).filter((key) => name === undefined || key === keyOfFile(name));
  const keys = new Set([
    ...backupsIn(folder, backupDir, isOpen).map((backup) => siteOf(backup).key),
    ...locked,
  ]);
  return [...keys].map((key) => ({ folder, key }));
}

/** Takes back what an earlier run left half changed. Call it before opening an input in order to change it. */
export async function settleInterrupted(path: string, options: ChangeOptions): Promise<Finding[]> {
  if (options.dryRun || options.output !== undefined) return [];
  const findings: Finding[] = [];
  for (const site of placesOf(path).flatMap((place) => untidySites(place, options.backupDir))) {
    const { lockAndSettle } = await import('./settle.js');
    await lockAndSettle(site, options, (settled) => findings.push(...settled));
  }
  return findings;
}
