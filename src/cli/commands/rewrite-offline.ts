import type { RewriteOptions } from '../../operations/rewrite/options.js';
import { declareDatasetFlags } from '../dataset-flags.js';
import type { Subcommand } from '../subcommand.js';

const rewriteCommand: Subcommand<RewriteOptions> = {
  summary: 'write the dataset as a minimal new log or snapshot',
  examples: [
    ['kvtool rewrite-offline appendonly.aof --output small.aof', 'Compact a log with no server'],
    ['kvtool rewrite-offline dump.rdb --target valkey-8.0 --output valkey.rdb', 'Convert for another server'],
    ['kvtool rewrite-offline dump.rdb --output appendonlydir', 'Before switching appendonly on'],
    ['kvtool rewrite-offline dump.rdb --split nodes.conf --output shards', 'Move to a cluster'],
    ['kvtool rewrite-offline a.rdb b.rdb c.rdb --output all.rdb', 'Merge shards'],
    [
      'kvtool rewrite-offline old.rdb --drop-expiries --output inspect.rdb',
      'Load an old backup with all its keys',
    ],
  ],
  declare(command) {
    command
      .argument('[paths...]', 'snapshots, logs, data folders, archives, or -; several are merged')
      .requiredOption('-o, --output <path>', 'the new file or folder')
      .option('--format <format>', "aof, rdb or aof-dir; by default as the output's name says")
      .option('--target <server>', "the server to write for, such as redis-6.2; by default the input's own")
      .option('--split <n|nodes.conf>', 'write a folder with a file for each shard of a cluster')
      .option('--allow-loss', 'leave out what the target cannot hold')
      .option('--keep-expired', 'keep keys and hash fields that have expired')
      .option('--drop-expiries', 'make every key and hash field permanent')
      .option('--shift-expiries <duration>', 'move every expiry by this much, such as 30d or -1h')
      .option('--force', 'replace an existing output');
    declareDatasetFlags(command);
  },
  writesFiles: () => true,
  async run(paths, flags, terminal) {
    const { rewriteOffline } = await import('../../operations/rewrite/index.js');
    return rewriteOffline(paths.length > 0 ? paths : '.', { ...flags, progress: terminal.progress });
  },
};

export default rewriteCommand;
