import type { Command } from 'commander';
import type { ChangeOptions } from '../operations/shared/change/proposal.js';
import type { OutputFlags, Terminal } from './terminal.js';

/** The flags of every command that changes files. */
export function declareChangeFlags(command: Command): void {
  command
    .option('-y, --yes', 'go ahead without asking')
    .option('--dry-run', 'show the plan and change nothing')
    .option('-o, --output <path>', 'leave the input alone and write the result here')
    .option('--backup-dir <dir>', 'where backups are kept, if not beside the data')
    .option('--force', 'change files that are in use, or replace an existing output');
}

/** How a change shows its plan and asks. */
export function prompts(
  flags: OutputFlags & { yes?: boolean },
  terminal: Terminal,
): Pick<ChangeOptions, 'progress' | 'preview' | 'confirm'> {
  const isUnwatched = flags.yes && (flags.json || flags.quiet);
  return {
    progress: terminal.progress,
    preview: isUnwatched ? undefined : (plan) => terminal.preview(plan),
    confirm(question) {
      const answer = terminal.ask(`${question} [y/N]`);
      // At a terminal someone is there, and Ctrl-D is their way of backing out.
      if (answer === null) return terminal.isInteractive ? false : null;
      return /^y(es)?$/i.test(answer);
    },
  };
}
