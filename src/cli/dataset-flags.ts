import type { Command } from 'commander';
import { repeatable } from './flags.js';
import { declareWriterFlag } from './server-flags.js';

/** The flags that the commands which read keys share. */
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
    .option('--slots <ranges>', 'only keys in these cluster hash slots, such as 0-5460,7000', repeatable)
    .option('--map-db <from=to>', "move a database's keys to another (repeatable)", repeatable)
    .option('--on-conflict <rule>', 'if two inputs or mapped databases hold one key: fail, first or last')
    .option('--until <time>', 'replay a log with timestamps up to this time')
    .option('--until-offset <[file:]offset>', 'replay up to the command that "kvtool log" shows there')
    .option('--now <time>', 'the time by which expiry is judged')
    .option('--drop-module <name>', "leave out a module's data (repeatable)", repeatable);
  declareWriterFlag(command);
}
