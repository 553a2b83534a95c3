import type { ExportOptions } from '../../operations/export/options.js';
import { declareDatasetFlags } from '../dataset-flags.js';
import type { Subcommand } from '../subcommand.js';

const exportCommand: Subcommand<ExportOptions> = {
  summary: 'print the dataset as JSON lines, CSV or commands',
  examples: [
    ["kvtool export dump.rdb --key 'user:*'", 'Some keys, with their values'],
    ['kvtool export /var/lib/redis --format csv > keys.csv', "Each key's type, size and expiry"],
    ['kvtool export dump.rdb --format resp | redis-cli --pipe', 'Load a backup into a running server'],
  ],
  declare(command) {
    command
      .argument('[paths...]', 'snapshots, logs, data folders, archives, or -; several are one dataset')
      .option('--format <format>', 'jsonl (the default), csv or resp')
      .option('--drop-expired', 'leave out keys and hash fields that have expired')
      .option('--target <server>', 'for resp: the server to write for, such as redis-6.2')
      .option('--allow-loss', 'for resp: leave out what the target cannot hold');
    declareDatasetFlags(command);
  },
  printsRecords: () => true,
  writesFiles: () => false,
  async run(paths, flags, terminal) {
    const { exportDataset } = await import('../../operations/export/index.js');
    return exportDataset(paths.length > 0 ? paths : '.', {
      ...flags,
      write: terminal.writeRecords,
      progress: terminal.progress,
    });
  },
};

export default exportCommand;
