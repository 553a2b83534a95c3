import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { stampOf } from '../io/folder.js';
import type { FileUsage } from '../io/open-files.js';
import { Failure, type Finding } from '../model/finding.js';
import { applyChanges } from './apply.js';
import { homeOf } from './backups.js';
import type { Input } from '../input/input.js';
import { changedMeanwhile, guardUnused, guardWritable } from './guards.js';
import { keyOfFile, locationOf } from './locations.js';
import type { ChangePlan, JournalOptions } from './plan.js';
import { datasetNames, recheckInPlace, storedChange } from './changed-input.js';
import { lockAndRollBack } from './roll-back.js';

export interface Applied {
  backup: string;
  /** The backup can be found from the data's folder alone. */
  isFindable: boolean;
  /** Those of the check, and of earlier changes that had to be rolled back. */
  warnings: Finding[];
  /** As it was just before the change. */
  usage: FileUsage;
}

/** What the job that asks for a change adds to its plan. */
export interface ChangeRequest extends ChangePlan {
  /** For the journal: what made the change. */
  command: string;
  /** Throws unless the user agrees. */
  consent(): Promise<void>;
}

const pathIn = ({ folder }: Input, name: string): string => join(folder.path, name);

/** The files that exist and matter: those of the dataset, and any other that the plan touches. */
function namesInvolved(input: Input, { changes }: ChangePlan): string[] {
  const touched = changes.filter(({ kind }) => kind !== 'create').map(({ name }) => name);
  return [...new Set([...datasetNames(input), ...touched])];
}

export function guardInPlace(input: Input, plan: ChangePlan, options: JournalOptions): FileUsage {
  if (!input.folder.onDisk) {
    const what = input.operand === '-' ? 'Standard input' : `${input.operand} is an archive or a pipe, which`;
    throw new Failure('archive-read-only', `${what} cannot be changed in place.`, {
      remedy: { kind: 'write-elsewhere', obstacle: 'archive' },
    });
  }
  const usage = guardUnused(
    namesInvolved(input, plan).map((name) => pathIn(input, name)),
    options,
  );
  guardWritable(plan.changes.map(({ name }) => pathIn(input, name)));
  return usage;
}

/** Returns a guard against any change to the files since they were opened or, if they were not, since now. */
function watchFiles(input: Input, plan: ChangePlan): () => void {
  const { parts, partNames, layout } = input;
  const stamps = new Map(namesInvolved(input, plan).map((name) => [name, stampOf(pathIn(input, name))]));
  for (const [index, name] of partNames.entries()) stamps.set(name, parts[index].stamp ?? '');
  if (layout) stamps.set(layout.manifestName, layout.manifest?.stamp ?? 'absent');
  for (const { kind, name } of plan.changes) if (kind === 'create') stamps.set(name, 'absent');
  return () => {
    for (const [name, stamp] of stamps) {
      if (stampOf(pathIn(input, name)) !== stamp) throw changedMeanwhile(pathIn(input, name));
    }
  };
}

/** Asks, and then makes the change under the lock. */
export async function changeInPlace(
  input: Input,
  request: ChangeRequest,
  options: JournalOptions,
): Promise<Applied> {
  const guardUnchanged = watchFiles(input, request);
  const location = locationOf(input);
  const scope = { folder: location.folder, key: keyOfFile(location.name) };
  // A single file goes by its real name, which a symbolic link may not share.
  const realName = (name: string): string => (input.layout ? name : location.name);
  await request.consent();
  return lockAndRollBack(scope, options, (rolledBack) => {
    const warnings = [...rolledBack];
    let usage: FileUsage = { users: [] };
    // A server may have started while the question was open, or may start while the backup is made.
    const guard = (): void => {
      usage = guardInPlace(input, request, options);
      guardUnchanged();
    };
    guard();
    const backup = applyChanges({
      command: request.command,
      ...scope,
      subject: location.name,
      multiPart: input.layout !== null,
      changes: request.changes.map((change) => ({
        ...storedChange(input, change),
        name: realName(change.name),
      })),
      names: namesInvolved(input, request).map(realName),
      backupDir: options.backupDir,
      progress: options.progress,
      guard,
      recheck: () => void warnings.push(...recheckInPlace(input, request, options.progress)),
    });
    return { backup: backup.path, isFindable: existsSync(homeOf(backup)), warnings, usage };
  });
}
