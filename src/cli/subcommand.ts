import type { Command } from 'commander';
import type { Report } from '../model/report.js';
import type { GivenOptions } from '../operations/shared/options.js';
import type { OutputFlags, Terminal } from './terminal.js';

/** What was typed, under the names of the job's options. */
export type Flags<Options> = GivenOptions<Options> & OutputFlags;

/** The shape of every file in `commands/`. */
export interface Subcommand<Options> {
  summary: string;
  /** Shown under --help: a command line, and what it is for. */
  examples: [command: string, purpose: string][];
  /** Adds the operands and the flags. */
  declare(command: Command): void;
  /** Set for the one command that reads no dataset, and so takes no flags about the server. */
  readsNoDataset?: true;
  /** Whether standard output carries records instead of a report. */
  printsRecords?(flags: Flags<Options>): boolean;
  /** Whether this run may write or change files, which it must clean up if a signal stops it. */
  writesFiles(flags: Flags<Options>): boolean;
  run(operands: string[], flags: Flags<Options>, terminal: Terminal): Promise<Report>;
}
