import type { CheckRdbOptions } from '../../operations/check/options.js';
import { prompts } from '../change-flags.js';
import { declareCheckFlags } from '../check-flags.js';
import type { Subcommand } from '../subcommand.js';

const checkRdbCommand: Subcommand<CheckRdbOptions> = {
  summary: 'say whether a server will load a snapshot whole, and repair it',
  examples: [
    ['kvtool check-rdb dump.rdb', 'What it holds, or what is wrong'],
    ['kvtool check-rdb backup.rdb.gz --target valkey-8.1', 'Can that server load it?'],
    ['kvtool check-rdb --fix dump.rdb', 'Put one damaged byte back, exactly'],
    [
      'kvtool check-rdb --salvage dump.rdb --output saved.rdb',
      'Keep every key that can be trusted, in a copy',
    ],
  ],
  declare(command) {
    command
      .argument('[path]', 'a snapshot, a data folder, an archive, or -')
      .option('--fix', 'make only repairs that the checksum proves')
      .option('--salvage', 'drop the damaged keys, and keep all others');
    declareCheckFlags(command);
  },
  writesFiles: ({ fix, salvage }) => Boolean(fix || salvage),
  async run([path = '.'], flags, terminal) {
    const { checkRdb } = await import('../../operations/check/index.js');
    return checkRdb(path, { ...flags, ...prompts(flags, terminal) });
  },
};

export default checkRdbCommand;
