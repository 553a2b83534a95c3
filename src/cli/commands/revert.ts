import type { ChangeOptions } from '../../operations/shared/change/proposal.js';
import { declareChangeFlags, prompts } from '../change-flags.js';
import type { Subcommand } from '../subcommand.js';

const revertCommand: Subcommand<ChangeOptions> = {
  summary: 'take back the latest change made in place, byte for byte',
  examples: [
    ['kvtool revert /var/lib/redis', 'Take back the latest repair or undo; again for the one before'],
    ['kvtool revert appendonlydir --dry-run', 'See what would be taken back'],
    ['kvtool revert appendonly.aof --output before.aof', 'Keep the repair, and get the old bytes as a copy'],
  ],
  declare(command) {
    command.argument('[path]', 'the file, AOF folder or data folder that was changed');
    declareChangeFlags(command);
  },
  readsNoDataset: true,
  writesFiles: () => true,
  async run([path = '.'], flags, terminal) {
    const { revert } = await import('../../operations/revert/index.js');
    return revert(path, { ...flags, ...prompts(flags, terminal) });
  },
};

export default revertCommand;
