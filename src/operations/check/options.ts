import { resolve, sep } from 'node:path';
import { displayName } from '../../aof/command-names.js';
import type { InputOptions } from '../../input/options.js';
import { findCommand } from '../../model/command.js';
import { Failure } from '../../model/finding.js';
import { parseTarget } from '../../model/target.js';
import type { ChangeOptions } from '../shared/change/proposal.js';
import { CHANGE_OPTIONS, INPUT_OPTIONS } from '../shared/common-options.js';
import { FAIL_ON_OPTIONS, type FailOnOptions } from '../shared/fail-on.js';
import type { OptionSchema } from '../shared/options.js';
import { commandName, flag, listOf, text, time } from '../shared/values.js';

export interface CheckRdbOptions extends InputOptions, ChangeOptions, FailOnOptions {
  /** The server that must load it, such as `redis-6.2`. */
  target?: string;
  /** Make the exact repairs, and cut a log back to its last safe boundary. */
  fix?: boolean;
  /** Drop only what is damaged, and keep all the rest. */
  salvage?: boolean;
  /** With `salvage`: keep the readable elements of a snapshot's damaged lists, sets, sorted sets, hashes and streams. */
  partialKeys?: boolean;
  /** With `salvage`: the path of a file to write, which lists every loss and every suspect key. */
  lossList?: string;
}

export interface CheckAofOptions extends CheckRdbOptions {
  /** Unix seconds. Cut the log before the first later timestamp. */
  truncateToTimestamp?: number;
  /** `OFFSET` or `FILE:OFFSET`. Cut the log before the command there. */
  truncateToOffset?: string;
  /** Names to take for real commands. */
  allowCommands?: string[];
  /** Unknown commands to drop. It implies `salvage`. */
  dropCommands?: string[];
  /** It is no error if there is no AOF yet. */
  allowMissing?: boolean;
}

export const CHECK_RDB_OPTIONS: OptionSchema<CheckRdbOptions> = {
  ...INPUT_OPTIONS,
  ...CHANGE_OPTIONS,
  ...FAIL_ON_OPTIONS,
  target: text,
  fix: flag,
  salvage: flag,
  partialKeys: flag,
  lossList: text,
};

export const CHECK_AOF_OPTIONS: OptionSchema<CheckAofOptions> = {
  ...CHECK_RDB_OPTIONS,
  truncateToTimestamp: time,
  truncateToOffset: text,
  allowCommands: listOf(commandName),
  dropCommands: listOf(commandName),
  allowMissing: flag,
};

const truncates = (options: CheckAofOptions): boolean =>
  options.truncateToTimestamp !== undefined || options.truncateToOffset !== undefined;
export const wantsSalvage = ({ salvage, dropCommands = [] }: CheckAofOptions): boolean =>
  Boolean(salvage) || dropCommands.length > 0;
export const wantsRepair = (options: CheckAofOptions): boolean =>
  Boolean(options.fix || wantsSalvage(options) || truncates(options));

/** Refuses options that make no sense, before any file is touched. */
export function requireSense(options: CheckAofOptions): void {
  const { dropCommands = [], truncateToTimestamp, truncateToOffset, output, lossList, target } = options;
  if (target !== undefined) parseTarget(target);
  if (truncateToTimestamp !== undefined && truncateToOffset !== undefined)
    throw new Failure('usage', 'Give a time or an offset to truncate to, not both.');
  const known = dropCommands.find((name) => findCommand(Buffer.from(name), 0, Buffer.byteLength(name)));
  if (known !== undefined)
    throw new Failure(
      'usage',
      `${displayName(known)} is a command that servers have. Only an unknown one can be dropped.`,
    );
  if (wantsSalvage(options) && truncates(options))
    throw new Failure('usage', 'Salvage first, and then truncate in a second run.');
  if ((options.partialKeys || lossList !== undefined) && !wantsSalvage(options))
    throw new Failure('usage', `${options.partialKeys ? '--partial-keys' : '--loss-list'} needs --salvage.`);
  if (lossList === '' || lossList === '-')
    throw new Failure('usage', '--loss-list needs the path of a file.');
  if (
    lossList !== undefined &&
    output !== undefined &&
    `${resolve(lossList)}${sep}`.startsWith(`${resolve(output)}${sep}`)
  )
    throw new Failure('usage', 'The loss list cannot be the output, or lie inside it.');
  if (output !== undefined && !wantsRepair(options))
    throw new Failure('usage', '--output needs --fix or --salvage: a check writes nothing.');
  if (/\.(gz|tgz|zst|tar)$/.test(output ?? ''))
    throw new Failure('usage', 'The output is not compressed or packed, so it needs another name.');
}
