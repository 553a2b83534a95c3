import { join } from 'node:path';
import { exists } from '../io/disk.js';
import { withFile } from '../io/source.js';
import type { Content } from '../io/writer.js';
import { Failure } from '../model/finding.js';
import { beginsAs } from './file-hash.js';
import { originalContent, type JournalComparison } from './comparison.js';
import { namesIn } from './journal.js';
import { writeCopy } from './copy.js';
import type { JournalOptions } from './plan.js';
import { outputAccess } from '../io/access.js';

/** Writes the data as it was before a change to a new place. The files and their backup stay as they are. */
export function copyOriginal(
  comparison: JournalComparison,
  output: string,
  options: JournalOptions,
): Promise<void> {
  const { backup, journal, states } = comparison;
  const { force, progress } = options;
  const asItIs =
    (name: string): Content =>
    (out) =>
      withFile(join(backup.folder, name), (file) => out.copy(file), progress);
  const changed = journal.steps.flatMap((step, index) => {
    if (step.method === 'create') return [];
    const { name } = step;
    return {
      name,
      step,
      content: states[index] === 'before' ? asItIs(name) : originalContent(backup, step, index, 0, progress),
    };
  });
  const files = [...changed, ...journal.witnesses.map(({ name }) => ({ name, content: asItIs(name) }))];
  const inputs = namesIn(journal)
    .map((name) => join(backup.folder, name))
    .filter(exists);
  const copy = { multiPart: journal.multiPart, files, access: outputAccess([{ files: inputs }]) };
  return writeCopy(output, copy, { force, inputs }, (pathOf) => {
    for (const { name, step } of changed) {
      const { before, hashedFrom } = step;
      if (!withFile(pathOf(name), (file) => file.size === before.size && beginsAs(file, before, hashedFrom)))
        throw new Failure(
          'recheck-failed',
          `The copy of ${name} is not as that file was, so it was not kept.`,
        );
    }
  });
}
