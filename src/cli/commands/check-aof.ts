import type { CheckAofOptions } from '../../operations/check/options.js';
import { prompts } from '../change-flags.js';
import { declareCheckFlags } from '../check-flags.js';
import { repeatable } from '../flags.js';
import type { Subcommand } from '../subcommand.js';

const checkAofCommand: Subcommand<CheckAofOptions> = {
  summary: 'say whether a server will load an AOF whole, and repair it',
  examples: [
    ['kvtool check-aof /var/lib/redis', 'What is wrong, and what to run next'],
    ['kvtool check-aof --fix appendonlydir', 'Cut a torn end; "kvtool revert" takes it back'],
    [
      'kvtool check-aof --salvage appendonly.aof --output saved.aof',
      'Keep the commands after the damage too, in a copy',
    ],
    ['kvtool check-aof --truncate-to-timestamp 2026-09-21T14:14:00Z', 'Go back to a point in time'],
    [
      'kvtool check-aof --fix --allow-missing --max-loss 1mb --fail-on restart-with-care /data',
      'In a start-up script',
    ],
  ],
  declare(command) {
    command
      .argument('[path]', 'a log, a manifest, a data folder, an archive, or -')
      .option('--fix', 'make exact repairs, and cut the log before its first damage')
      .option('--salvage', 'drop only the damaged ranges, and keep all that comes after them')
      .option('--truncate-to-timestamp <time>', 'cut off what was written after this time')
      .option(
        '--truncate-to-offset <[file:]offset>',
        'cut before the command there, as "kvtool log" prints it',
      )
      .option('--allow-command <name>', 'take this name for a real command; may be repeated', repeatable)
      .option(
        '--drop-command <name>',
        'salvage, and drop this unknown command too; may be repeated',
        repeatable,
      )
      .option('--allow-missing', 'exit 0 if there is no AOF yet');
    declareCheckFlags(command);
  },
  writesFiles: ({ fix, salvage, dropCommands, truncateToTimestamp, truncateToOffset }) =>
    [fix, salvage, dropCommands, truncateToTimestamp, truncateToOffset].some((flag) => flag !== undefined),
  async run([path = '.'], flags, terminal) {
    const { checkAof } = await import('../../operations/check/index.js');
    return checkAof(path, { ...flags, ...prompts(flags, terminal) });
  },
};

export default checkAofCommand;
