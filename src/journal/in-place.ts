import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { stampOf } from '../io/folder.js';
import { Failure, type Finding } from '../model/finding.js';
import { applyChanges } from './apply.js';
import { homeOf } from './backups.js';
import type { Input } from '../input/input.js';
import {
  changedMeanwhile,
  guardAgainstWriters,
  guardWritable,
  obtainConsent,
  warnOfWriters,
} from './guards.js';
import { keyOfFile, locationOf } from './locations.js';
import type { ChangeOptions, Proposal } from '../operations/shared/change/proposal.js';
import { datasetNames, recheckInPlace } from './changed-input.js';
import { lockAndRollBack } from './roll-back.js';

export interface Applied {
  backup: string;
  /** Plain `revert` finds the backup. */
  isFindable: boolean;
  warnings: Finding[];
}

const pathIn = ({ folder }: Input, name: string): string => join(folder.path, name);

/** The files that exist and matter: those of the dataset, and any other that the plan touches. */
function namesInvolved(input: Input, { changes }: Proposal): string[] {
  const touched = changes.filter(({ kind }) => kind !== 'create').map(({ name }) => name);
  return [...new Set([...datasetNames(input), ...touched])];
}

export function guardInPlace(input: Input, proposal: Proposal, options: ChangeOptions): void {
  if (!input.folder.onDisk) {
    const what = input.operand === '-' ? 'Standard input' : `${input.operand} is an archive or a pipe, which`;
    throw new Failure('archive-read-only', `${what} cannot be changed in place.`, {
      advice: 'Write the result to a new place with --output.',
    });
  }
  guardAgainstWriters(
    namesInvolved(input, proposal).map((name) => pathIn(input, name)),
    options,
  );
  guardWritable(proposal.changes.map(({ name }) => pathIn(input, name)));
}

/** Returns a guard against any change to the files since they were opened or, if they were not, since now. */
function watchFiles(input: Input, proposal: Proposal): () => void {
  const { parts, partNames, layout } = input;
  const stamps = new Map(namesInvolved(input, proposal).map((name) => [name, stampOf(pathIn(input, name))]));
  for (const [index, name] of partNames.entries()) stamps.set(name, parts[index].stamp ?? '');
  if (layout) stamps.set(layout.manifestName, layout.manifest?.stamp ?? 'absent');
  for (const { kind, name } of proposal.changes) if (kind === 'create') stamps.set(name, 'absent');
  return () => {
    for (const [name, stamp] of stamps) {
      if (stampOf(pathIn(input, name)) !== stamp) throw changedMeanwhile(pathIn(input, name));
    }
  };
}

/** Asks, and then makes the change under the lock. */
export async function changeInPlace(
  input: Input,
  proposal: Proposal,
  options: ChangeOptions,
): Promise<Applied> {
  const guardUnchanged = watchFiles(input, proposal);
  const place = locationOf(input);
  const scope = { folder: place.folder, key: keyOfFile(place.name) };
  const names = namesInvolved(input, proposal);
  await obtainConsent(proposal.report, 'Make this change?', proposal.isHarmless, options);
  // A single file goes by its real name, which a symbolic link may not share.
  const realName = (name: string): string => (input.layout ? name : place.name);
  const guard = (): void => {
    guardInPlace(input, proposal, options);
    guardUnchanged();
  };
  return lockAndRollBack(scope, options, (rolledBack) => {
    const warnings = [
      ...rolledBack,
      ...warnOfWriters(
        names.map((name) => pathIn(input, name)),
        options,
      ),
    ];
    guardUnchanged();
    const backup = applyChanges({
      command: [proposal.report.command, ...proposal.flags].join(' '),
      ...scope,
      subject: place.name,
      multiPart: input.layout !== null,
      changes: proposal.changes.map((change) => ({ ...change, name: realName(change.name) })),
      names: names.map(realName),
      backupDir: options.backupDir,
      progress: options.progress,
      guard,
      recheck: () => void warnings.push(...recheckInPlace(input, proposal, options.progress)),
    });
    return { backup: backup.path, isFindable: existsSync(homeOf(backup)), warnings };
  });
}
