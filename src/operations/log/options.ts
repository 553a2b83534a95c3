import type { LogFilters } from '../../dataset/history/filter.js';
import type { InputOptions } from '../../input/input.js';
import { INPUT_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import {
  callback,
  commaListOf,
  commandName,
  count,
  flag,
  listOf,
  oneOf,
  orInfinity,
  text,
  time,
} from '../shared/values.js';

export interface LogOptions extends InputOptions, LogFilters {
  /** Takes the output. A chunk is valid only during the call. */
  write: (chunk: Buffer) => void;
  /** `text` by default. */
  format?: 'text' | 'jsonl';
  /** For `text`: do not shorten long values and long commands. */
  full?: boolean;
  /** Names to take for real commands: renamed ones, or a module's. */
  allowCommands?: string[];
}

export const LOG_OPTIONS: OptionSchema<LogOptions> = {
  ...INPUT_OPTIONS,
  keys: listOf(text),
  commands: commaListOf(commandName),
  dbs: listOf(count),
  since: time,
  until: orInfinity(time),
  write: callback,
  format: oneOf(['text', 'jsonl'], 'a format of log'),
  full: flag,
  allowCommands: listOf(commandName),
};
