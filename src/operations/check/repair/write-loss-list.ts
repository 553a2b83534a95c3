import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import { lossEntries } from '../../../diagnosis/repair/loss-list.js';
import { accessOf, createFile, exists, unlessSystemError, writeContent } from '../../../io/disk.js';
import { publish } from '../../../io/publish.js';
import { chunksOf, withFile } from '../../../io/source.js';
import { pour, type Content } from '../../../io/writer.js';
import { Failure } from '../../../model/finding.js';
import { jsonLine } from '../../../model/text.js';
import { outputRules } from '../../shared/change/carry-out.js';
import type { CheckRdbOptions } from '../options.js';

function holds(path: string, content: Content): boolean {
  const [wanted, found] = [createHash('sha256'), createHash('sha256')];
  const size = pour(content, (chunk) => wanted.update(chunk));
  const stats = statSync(path);
  if (!stats.isFile() || stats.size !== size) return false;
  withFile(path, (file) => {
    for (const chunk of chunksOf(file)) found.update(chunk);
  });
  return wanted.digest().equals(found.digest());
}

/** Writes the list before anything is changed. The same list may be there already, from a dry run. */
export async function writeLossList(
  diagnosis: Diagnosis,
  path: string,
  options: CheckRdbOptions,
): Promise<void> {
  const content: Content = (out) => {
    for (const entry of lossEntries(diagnosis)) out.text(jsonLine(entry));
  };
  if (unlessSystemError(() => exists(path) && holds(path, content), false)) return;
  if (exists(path) && !options.force) {
    const advice = 'Give --loss-list another name.';
    throw new Failure('output-exists', `${path} already exists.`, { file: path, advice });
  }
  const rules = outputRules(diagnosis.input, options);
  // It names keys, so it is no more readable than the input.
  const mode = unlessSystemError(() => accessOf(rules.inputs[0] ?? '').mode & 0o666, 0o600);
  await publish(path, { ...rules, replaceable: { names: /^$/, what: 'a list' } }, (temporary) =>
    createFile(temporary, { mode }, (fd) => writeContent(fd, content)),
  );
}
