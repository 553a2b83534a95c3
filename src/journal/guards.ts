import fs from 'node:fs';
import { findWriter } from '../io/open-files.js';
import { Failure, finding, systemErrorCode, type Finding } from '../model/finding.js';
import type { Report } from '../model/report.js';
import type { ChangeOptions } from '../operations/shared/change/proposal.js';

export function guardAgainstWriters(paths: string[], { force }: ChangeOptions): void {
  const writer = force ? undefined : findWriter(paths);
  if (!writer) return;
  const { path, program, pid } = writer;
  throw new Failure('file-in-use', `${program} (process ${pid}) has ${path} open for writing.`, {
    file: path,
    advice:
      'Stop it first, or work on a copy with --output. If you are sure that it will not write, pass --force.',
  });
}

/** After --force has overridden that guard. */
export function warnOfWriters(paths: string[], { force }: ChangeOptions): Finding[] {
  const writer = force ? findWriter(paths) : undefined;
  if (!writer) return [];
  const message = `${writer.program} (process ${writer.pid}) had ${writer.path} open for writing during the change.`;
  const advice =
    'It does not know of the change. What it writes from now on may be lost, or undo the change.';
  return [finding('server-running', message, { file: writer.path, advice })];
}

/** A rename could replace a read-only file, but whoever made it read-only did not want that. */
export function guardWritable(paths: string[]): void {
  for (const path of paths.filter((path) => fs.existsSync(path))) {
    try {
      fs.accessSync(path, fs.constants.W_OK);
    } catch (error) {
      const why =
        systemErrorCode(error) === 'EROFS' ? 'is on a read-only file system' : 'is read-only for this user';
      throw new Failure('io-error', `${path} ${why}. Nothing was changed.`, {
        file: path,
        advice: 'Make it writable, run this as its owner, or write the result elsewhere with --output.',
      });
    }
  }
}

export const changedMeanwhile = (path: string): Failure =>
  new Failure('file-changed', `${path} changed after it was read, so the plan no longer holds.`, {
    file: path,
    advice: 'Stop whatever writes it, then run this again.',
  });

/** Shows the plan, and throws unless it may go ahead. */
export async function obtainConsent(
  plan: Report,
  question: string,
  isHarmless: boolean,
  options: ChangeOptions,
): Promise<void> {
  await options.preview?.({ ...plan, next: [] });
  if (options.yes) return;
  const answer = (await options.confirm?.(question)) ?? null;
  if (answer ?? isHarmless) return;
  const why =
    answer === null ? 'This change needs a yes, and nobody is there to give it' : 'The answer was not yes';
  throw new Failure('not-confirmed', `${why}. Nothing was changed.`, { advice: 'To go ahead, pass --yes.' });
}
