import type { CheckAofOptions } from '../../operations/check/run.js';
import { checkOptions, declareCheckFlags, type CheckFlags } from '../check-flags.js';
import type { Subcommand } from '../subcommand.js';
import { asTyped, parseTime, repeated } from '../values.js';

type Flags = CheckFlags &
  Pick<CheckAofOptions, 'truncateToTimestamp' | 'truncateToOffset' | 'allowMissing'> & {
    allowCommand?: string[];
  };

const checkAofCommand: Subcommand<Flags> = {
  summary: 'say whether a server will load an AOF whole, and repair it',
  examples: [
    ['kvtool check-aof /var/lib/redis', 'What is wrong, and what to run next'],
    ['kvtool check-aof --fix appendonlydir', 'Cut a torn end; "kvtool revert" takes it back'],
    [
      'kvtool check-aof --salvage appendonly.aof --output saved.aof',
      'Keep the commands behind the damage too, in a copy',
    ],
    ['kvtool check-aof --truncate-to-timestamp 2026-09-21T14:14:00Z', 'Go back to a point in time'],
    ['kvtool check-aof --fix --allow-missing --max-loss 1mb /data', 'In a start-up script'],
  ],
  declare(command) {
    command
      .argument('[path]', 'a log, a manifest, a data folder, an archive, or -')
      .option('--fix', 'make exact repairs, and cut back to the last safe boundary')
      .option('--salvage', 'drop only the damaged stretches, and keep all behind them')
      .option('--truncate-to-timestamp <time>', 'cut off what was written after this time', parseTime)
      .option(
        '--truncate-to-offset <[file:]offset>',
        'cut before the command there, as "kvtool log" prints it',
      )
      .option(
        '--allow-command <name>',
        'take this name for a real command; may be repeated',
        repeated(asTyped),
      )
      .option('--allow-missing', 'exit 0 if there is no AOF yet');
    declareCheckFlags(command);
  },
  async run([path = '.'], flags, terminal) {
    const { checkAof } = await import('../../operations/check/run.js');
    const { truncateToTimestamp, truncateToOffset, allowMissing, allowCommand } = flags;
    return checkAof(path, {
      ...checkOptions(flags, terminal),
      truncateToTimestamp,
      truncateToOffset,
      allowMissing,
      allowCommands: allowCommand,
    });
  },
};

export default checkAofCommand;
