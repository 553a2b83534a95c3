import type { Command } from 'commander';
import { repeatable } from './flags.js';

/** The flags that `export`, `diff` and `rewrite-offline` share. */
export function declareDatasetFlags(command: Command): void {
  command
    .option('--key <glob>', 'only keys that match (repeatable)', repeatable)
    .option('--exclude-key <glob>', 'not keys that match (repeatable)', repeatable)
    .option('--db <n>', 'only this database (repeatable)', repeatable)
    .option(
      '--type <type>',
      'only string, list, set, zset, hash, stream, array, module or function',
      repeatable,
    )
    .option('--until <time>', 'replay a log with timestamps up to this time')
    .option('--until-offset <[file:]offset>', 'replay up to the command that "kvtool log" shows there')
    .option('--now <time>', 'the time by which expiry is judged')
    .option('--drop-module <name>', "leave out a module's data (repeatable)", repeatable);
}
