import type { Losses } from '../../dataset/losses.js';
import type { LeftOut, PassSummary } from '../../dataset/selection.js';
import type { Finding } from '../../model/finding.js';
import type { ExportFormat } from './options.js';

export interface ExportResult extends LeftOut {
  /** The first of `inputs`. */
  input: string;
  inputs: string[];
  format: ExportFormat;
  keys: number;
  functions: number;
  failedCommands: number;
  /** Keys that had more than one copy, of which one was printed. */
  conflicts: number;
}

/** All that the job found out. */
export interface ExportOutcome {
  result: ExportResult;
  summary: PassSummary;
  losses: Losses;
  /** The values of known modules that did not decode. */
  undecoded?: Losses;
  /** About the replay and the merge. */
  warnings: Finding[];
}
