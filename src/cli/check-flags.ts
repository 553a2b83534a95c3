import type { Command } from 'commander';
import { declareChangeFlags } from './change-flags.js';

/** What check-aof and check-rdb share. */
export function declareCheckFlags(command: Command): void {
  command
    .option('--target <server>', 'the server that must load it, such as redis-6.2')
    .option('--max-loss <size>', 'refuse a repair that drops more than this, such as 64kb');
  declareChangeFlags(command);
}
