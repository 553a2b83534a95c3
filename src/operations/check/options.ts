import type { ChangeOptions } from '../shared/change/proposal.js';
import { CHANGE_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { commandName, flag, listOf, text, time } from '../shared/values.js';

export interface CheckRdbOptions extends ChangeOptions {
  /** The server that must load it, such as `redis-6.2`. */
  target?: string;
  /** Make the exact repairs, and cut a log back to its last safe boundary. */
  fix?: boolean;
  /** Drop only what is damaged, and keep all the rest. */
  salvage?: boolean;
}

export interface CheckAofOptions extends CheckRdbOptions {
  /** Unix seconds. Cut the log before the first later timestamp. */
  truncateToTimestamp?: number;
  /** `OFFSET` or `FILE:OFFSET`. Cut the log before the command there. */
  truncateToOffset?: string;
  /** Names to take for real commands. */
  allowCommands?: string[];
  /** It is no error if there is no AOF yet. */
  allowMissing?: boolean;
}

export const CHECK_RDB_OPTIONS: OptionSchema<CheckRdbOptions> = {
  ...CHANGE_OPTIONS,
  target: text,
  fix: flag,
  salvage: flag,
};

export const CHECK_AOF_OPTIONS: OptionSchema<CheckAofOptions> = {
  ...CHECK_RDB_OPTIONS,
  truncateToTimestamp: time,
  truncateToOffset: text,
  allowCommands: listOf(commandName),
  allowMissing: flag,
};
