import type { LeftOut } from '../../dataset/selection.js';
import type { Analysis, Usage } from '../../model/analysis.js';
import type { Finding } from '../../model/finding.js';

export interface AnalyzeResult extends Analysis, LeftOut {
  inputs: string[];
  /** Keys that are counted although they have expired by now. A server that loads them drops them. */
  expiredByNow: Usage;
  /** The configuration's limit in bytes, if it sets one. */
  maxmemory: number | null;
}

/** All that the job found out. */
export interface AnalyzeOutcome {
  result: AnalyzeResult;
  /** Whether any input is a log. */
  hasLog: boolean;
  /** About the replay and the merge. */
  warnings: Finding[];
}
