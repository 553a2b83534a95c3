import { commaSeparated } from '../dataset-flags.js';
import type { Subcommand } from '../subcommand.js';
import type { OutputFlags } from '../terminal.js';
import { asTyped, parseCount, parseTime, repeated } from '../values.js';

interface Flags extends OutputFlags {
  key?: string[];
  command?: string[];
  db?: number[];
  since?: number;
  until?: number;
  full?: boolean;
  allowCommand?: string[];
}

const logCommand: Subcommand<Flags> = {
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
      .option('--key <glob>', 'only commands and flushes that hit these keys (repeatable)', repeated(asTyped))
      .option('--command <name>', 'only these commands (repeatable, or with commas)', commaSeparated)
      .option('--db <n>', 'only this database (repeatable)', repeated(parseCount))
      .option('--since <time>', 'only from this time on', parseTime)
      .option('--until <time>', 'only up to this time', parseTime)
      .option('--full', 'do not shorten long values; JSON never does')
      .option('--allow-command <name>', 'take this name for a real command (repeatable)', repeated(asTyped));
  },
  printsRecords: () => true,
  async run([path = '.'], flags, { writeRecords, progress }) {
    const { readLog } = await import('../../operations/log/run.js');
    return readLog(path, {
      ...flags,
      keys: flags.key,
      commands: flags.command,
      dbs: flags.db,
      allowCommands: flags.allowCommand,
      format: flags.json ? 'jsonl' : 'text',
      write: writeRecords,
      progress,
    });
  },
};

export default logCommand;
