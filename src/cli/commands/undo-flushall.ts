import type { UndoOptions } from '../../operations/undo/options.js';
import { declareChangeFlags, prompts } from '../change-flags.js';
import { repeatable } from '../flags.js';
import { declareWriterFlag } from '../server-flags.js';
import type { Subcommand } from '../subcommand.js';
import type { Terminal } from '../terminal.js';

/** Only a person chooses: a piped answer was meant for the question "go ahead?". */
function chooser(terminal: Terminal): UndoOptions['choose'] {
  if (!terminal.isInteractive) return undefined;
  return async (list) => {
    await terminal.preview(list);
    const count = list.result.flushes.length;
    for (;;) {
      const answer = terminal.ask(`Which flush is to be undone? [1-${count}, or Enter for none]`);
      if (!answer) return null;
      if (/^[1-9]\d*$/.test(answer) && Number(answer) <= count) return Number(answer);
    }
  };
}

const undoCommand: Subcommand<UndoOptions> = {
  summary: 'bring back the keys that a FLUSHALL or FLUSHDB destroyed',
  examples: [
    ['kvtool undo-flushall /var/lib/redis --list', 'Each flush, what it destroyed, and what followed'],
    ['kvtool undo-flushall /var/lib/redis', 'Cut the log just before the flush'],
    ['kvtool undo-flushall /var/lib/redis --keep-later-writes', 'The application kept running'],
  ],
  declare(command) {
    command
      .argument('[path]', 'a log or a data folder; with --list or --output also an archive, or -')
      .option('--list', 'only list the flushes')
      .option('--flush <n>', 'which of several to undo; 1 is the earliest')
      .option('--keep-later-writes', 'keep what was written after the flush')
      .option('--allow-command <name>', 'take this name for a real command (repeatable)', repeatable);
    declareWriterFlag(command);
    declareChangeFlags(command);
  },
  writesFiles: ({ list }) => !list,
  async run([path = '.'], flags, terminal) {
    const { undoFlushall } = await import('../../operations/undo/index.js');
    return undoFlushall(path, { ...flags, ...prompts(flags, terminal), choose: chooser(terminal) });
  },
};

export default undoCommand;
