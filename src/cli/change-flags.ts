import type { Command } from 'commander';
import type { ChangeOptions } from '../operations/shared/change/proposal.js';
import type { OutputFlags, Terminal } from './terminal.js';

/** The flags of every command that changes files. `maxLoss` is there if the command declares it. */
export type ChangeFlags = OutputFlags &
  Pick<ChangeOptions, 'yes' | 'dryRun' | 'output' | 'backupDir' | 'force' | 'maxLoss'>;

export function declareChangeFlags(command: Command): void {
  command
    .option('-y, --yes', 'go ahead without asking')
    .option('--dry-run', 'show the plan and change nothing')
    .option('-o, --output <path>', 'leave the input alone and write the result here')
    .option('--backup-dir <dir>', 'where backups are kept, if not beside the data')
    .option('--force', 'change a file that is open for writing, or replace an existing output');
}

export function changeOptions(flags: ChangeFlags, terminal: Terminal): ChangeOptions {
  const { yes, dryRun, output, backupDir, force, maxLoss } = flags;
  const isUnwatched = yes && (flags.json || flags.quiet);
  return {
    yes,
    dryRun,
    output,
    backupDir,
    force,
    maxLoss,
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
