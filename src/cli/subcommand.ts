import type { Command } from 'commander';
import type { Report } from '../model/report.js';
import type { Terminal } from './terminal.js';

/** The shape of every file in `commands/`. */
export interface Subcommand<Flags> {
  summary: string;
  /** Shown under --help: a command line, and what it is for. */
  examples: [command: string, purpose: string][];
  /** Adds the operands and the flags. */
  declare(command: Command): void;
  /** Whether standard output carries records instead of a report. */
  printsRecords?(flags: Flags): boolean;
  run(operands: string[], flags: Flags, terminal: Terminal): Promise<Report>;
}
