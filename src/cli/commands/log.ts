import type { LogOptions } from '../../operations/log/options.js';
import { repeatable } from '../flags.js';
import type { Subcommand } from '../subcommand.js';

const logCommand: Subcommand<LogOptions> = {
  summary: "print a log's commands with file, offset, time and database",
  examples: [
    ['kvtool log /var/lib/redis --key user:42', 'What happened to this key, and when?'],
    ['kvtool log --command del,unlink --since 2026-09-21T14:00Z', 'What was deleted since then?'],
    [
      'kvtool check-aof --truncate-to-offset appendonly.aof.1.incr.aof:30214',
      'End the log just before a command that it printed',
    ],
  ],
  declare(command) {
    command
      .argument('[path]', 'a log, a data folder, an archive, or -')
      .option('--key <glob>', 'only commands and flushes that hit these keys (repeatable)', repeatable)
      .option('--command <name>', 'only these commands (repeatable, or with commas)', repeatable)
      .option('--db <n>', 'only this database (repeatable)', repeatable)
      .option('--since <time>', 'only from this time on')
      .option('--until <time>', 'only up to this time')
      .option('--full', 'do not shorten long values; JSON never does')
      .option('--allow-command <name>', 'take this name for a real command (repeatable)', repeatable);
  },
  printsRecords: () => true,
  writesFiles: () => false,
  async run([path = '.'], flags, { writeRecords, progress }) {
    const { printLog } = await import('../../operations/log/index.js');
    return printLog(path, { ...flags, format: flags.json ? 'jsonl' : 'text', write: writeRecords, progress });
  },
};

export default logCommand;
