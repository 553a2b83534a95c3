import { Failure } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import type { ChangeOptions } from './proposal.js';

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
