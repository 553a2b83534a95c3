import type { InputOptions } from '../../input/options.js';
import { Failure } from '../../model/finding.js';
import { parseTarget } from '../../model/target.js';
import type { ChangeOptions } from '../shared/change/proposal.js';
import { CHANGE_OPTIONS, INPUT_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { commandName, flag, listOf, text, time } from '../shared/values.js';

export interface CheckRdbOptions extends InputOptions, ChangeOptions {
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
  ...INPUT_OPTIONS,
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

const truncates = (options: CheckAofOptions): boolean =>
  options.truncateToTimestamp !== undefined || options.truncateToOffset !== undefined;
export const wantsRepair = (options: CheckAofOptions): boolean =>
  Boolean(options.fix || options.salvage || truncates(options));

/** Refuses options that make no sense, before any file is touched. */
export function requireSense(options: CheckAofOptions): void {
  const { salvage, truncateToTimestamp, truncateToOffset, output, target } = options;
  if (target !== undefined) parseTarget(target);
  if (truncateToTimestamp !== undefined && truncateToOffset !== undefined)
    throw new Failure('usage', 'Give a time or an offset to truncate to, not both.');
  if (salvage && truncates(options))
    throw new Failure('usage', 'Salvage first, and then truncate in a second run.');
  if (output !== undefined && !wantsRepair(options))
    throw new Failure('usage', '--output needs --fix or --salvage: a check writes nothing.');
  if (/\.(gz|tgz|zst|tar)$/.test(output ?? ''))
    throw new Failure('usage', 'The output is not compressed or packed, so it needs another name.');
}
