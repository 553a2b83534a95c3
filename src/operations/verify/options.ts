import type { InputOptions } from '../../input/input.js';
import { INPUT_OPTIONS } from '../shared/common-options.js';
import { FAIL_ON_OPTIONS } from '../shared/fail-on.js';
import type { Policies } from './policies.js';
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

export interface VerifyOptions extends InputOptions, Policies {
  /** An earlier backup, or a folder or an archive of them. With it, `maxShrink` is 0.2 by default. */
  baseline?: string;
  /** Judge only the newest of each series. Unless `baseline` is given, the one before it is its baseline. */
  latest?: boolean;
  /** The server that must load them, such as `redis-6.2`. */
  target?: string;
  /** Names to take for real commands: renamed ones, or a module's. */
  allowCommands?: string[];
  /** Unix seconds: the time by which age is judged. By default, the clock's. */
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
