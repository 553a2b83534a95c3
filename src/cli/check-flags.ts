import type { Command } from 'commander';
import type { CheckRdbOptions } from '../operations/check/run.js';
import { changeOptions, declareChangeFlags, type ChangeFlags } from './change-flags.js';
import type { Terminal } from './terminal.js';
import { parseSize } from './values.js';

/** What check-aof and check-rdb share. */
export type CheckFlags = ChangeFlags & Pick<CheckRdbOptions, 'fix' | 'salvage' | 'target'>;

export function declareCheckFlags(command: Command): void {
  command
    .option('--target <server>', 'the server that must load it, such as redis-6.2')
    .option('--max-loss <size>', 'refuse a repair that drops more than this, such as 64kb', parseSize);
  declareChangeFlags(command);
}

export function checkOptions(flags: CheckFlags, terminal: Terminal): CheckRdbOptions {
  const { fix, salvage, target } = flags;
  return { ...changeOptions(flags, terminal), fix, salvage, target };
}
