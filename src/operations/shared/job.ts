import type { InputOptions } from '../../input/options.js';
import { withSpoolsNear } from '../../io/spool-folders.js';
import { Failure, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { advise, type JobContext } from './advice.js';
import { withPromotedWarnings, type FailOnOptions } from './fail-on.js';
import { withInputWarnings } from './input-warnings.js';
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

/**
 * The way in and out of every job. Its options are checked first. Last, the remedies of its findings are worded,
 * the warnings about its inputs are added, and those that it is to fail on become errors.
 */
export async function runJob<Options extends object, Outcome extends Report | void>(
  { command, paths, options: given, schema, required = [] }: JobCall<Options>,
  work: (options: Options) => Promise<Outcome>,
): Promise<Outcome> {
  if ([paths].flat(2).some((path) => typeof path !== 'string'))
    throw new Failure('usage', 'A path must be a string.');
  const options = parseOptions(given, schema) as Options &
    CarriedOptions &
    FailOnOptions &
    InputOptions & { output?: string; preview?: (plan: Report) => unknown };
  const missing = required.find((name) => options[name] === undefined);
  if (missing) throw new Failure('usage', `The option ${missing} is required.`);
  const context = { command, options };
  const { preview, onWarning } = options;
  const warnings: Finding[] = [];
  options.onWarning = (warning) => {
    if (warnings.some(({ message }) => message === warning.message)) return;
    const [worded] = advise([warning], context);
    warnings.push(worded);
    onWarning?.(worded);
  };
  if (preview) options.preview = (plan) => preview(withInputWarnings(advised(plan, context), warnings));
  try {
    const data = [paths].flat(2) as string[];
    const outcome = await withSpoolsNear({ output: options.output, data }, () => work(options));
    if (!outcome) return outcome;
    return withPromotedWarnings(withInputWarnings(advised(outcome, context), warnings), options) as Outcome;
  } catch (error) {
    if (error instanceof Failure)
      error.findings.splice(0, Infinity, ...advise(error.findings, context), ...warnings);
    throw error;
  }
}
