import type { Policies } from '../../backups/policies.js';
import type { InputOptions } from '../../input/input.js';
import { Failure } from '../../model/finding.js';
import { INPUT_OPTIONS } from '../shared/common-options.js';
import { FAIL_ON_OPTIONS, type FailOnOptions } from '../shared/fail-on.js';
import type { OptionSchema } from '../shared/options.js';
import {
  commandName,
  count,
  duration,
  flag,
  listOf,
  orInfinity,
  share,
  text,
  time,
} from '../shared/values.js';

export interface VerifyOptions extends InputOptions, Policies, FailOnOptions {
  /** An earlier backup, or a folder or an archive of them. With it, `maxShrink` is 0.2 by default. */
  baseline?: string;
  /** Judge only the newest of each series. Unless `baseline` is given, the one before it is its baseline. */
  latest?: boolean;
  /** The server that must load them, such as `redis-6.2`. */
  target?: string;
  /** Names to take for real commands: renamed ones, or a module's. */
  allowCommands?: string[];
  /** Unix seconds: the time by which age and expiry are judged. By default, the clock's. */
  now?: number;
  /** How many files to check at once. By default, one for each core. */
  jobs?: number;
}

export const VERIFY_OPTIONS: OptionSchema<VerifyOptions> = {
  ...INPUT_OPTIONS,
  ...FAIL_ON_OPTIONS,
  maxAge: duration,
  minKeys: count,
  maxShrink: share,
  requireKeys: listOf(text),
  baseline: text,
  latest: flag,
  target: text,
  allowCommands: listOf(commandName),
  now: time,
  jobs: orInfinity(count),
};

/** Refuses options that do not go together. */
export function checkVerifyUsage(
  paths: string[],
  { maxShrink, baseline, latest, jobs }: VerifyOptions,
): void {
  const mistake = [
    paths.length === 0 && 'There is no path to verify.',
    maxShrink !== undefined &&
      baseline === undefined &&
      !latest &&
      '--max-shrink needs --baseline PATH, or --latest.',
    baseline === '-' && paths.includes('-') && 'Standard input cannot be both a backup and its baseline.',
    jobs !== undefined && !(jobs >= 1) && '--jobs must be at least 1.',
  ].find(Boolean);
  if (mistake) throw new Failure('usage', mistake);
}
