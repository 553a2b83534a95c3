import { Failure } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { advise, type JobContext } from './advice.js';
import { parseOptions, type OptionSchema } from './options.js';
import type { CarriedOptions, SubcommandName } from './suggest.js';

export interface JobCall<Options> {
  command: SubcommandName;
  /** One path or several, as the caller gave them. */
  paths: unknown;
  options: unknown;
  schema: OptionSchema<Options>;
  required?: (keyof Options & string)[];
}

const advised = <R extends Report>(report: R, context: JobContext): R => ({
  ...report,
  findings: advise(report.findings, context),
});

/** The way in and out of every job: its options are checked first, and the remedies of its findings worded last. */
export async function runJob<Options extends object, Outcome extends Report | void>(
  { command, paths, options: given, schema, required = [] }: JobCall<Options>,
  work: (options: Options) => Promise<Outcome>,
): Promise<Outcome> {
  if ([paths].flat(2).some((path) => typeof path !== 'string'))
    throw new Failure('usage', 'A path must be a string.');
  const options = parseOptions(given, schema) as Options &
    CarriedOptions & { preview?: (plan: Report) => unknown };
  const missing = required.find((name) => options[name] === undefined);
  if (missing) throw new Failure('usage', `The option ${missing} is required.`);
  const context = { command, options };
  const { preview } = options;
  if (preview) options.preview = (plan) => preview(advised(plan, context));
  try {
    const outcome = await work(options);
    return outcome ? (advised(outcome, context) as Outcome) : outcome;
  } catch (error) {
    if (error instanceof Failure) error.findings.splice(0, Infinity, ...advise(error.findings, context));
    throw error;
  }
}
