import type { Command } from 'commander';
import { declareChangeFlags } from './change-flags.js';
import { repeatable } from './flags.js';

export function declareFailOn(command: Command): void {
  command.option('--fail-on <codes>', 'exit 1 on these warnings; "warning" means all of them', repeatable);
}

/** What check-aof and check-rdb share. */
export function declareCheckFlags(command: Command): void {
  command
    .option('--partial-keys', 'with --salvage: keep the readable elements of damaged keys')
    .option('--loss-list <file>', 'with --salvage: list every loss and suspect key there')
    .option('--target <server>', 'the server that must load it, such as redis-6.2')
    .option('--max-loss <size>', 'refuse a repair that drops more than this, such as 64kb');
  declareFailOn(command);
  declareChangeFlags(command);
}
