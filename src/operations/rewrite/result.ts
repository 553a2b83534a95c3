import type { ClusterLayout, ClusterNode } from '../../dataset/cluster/layout.js';
import type { Losses } from '../../dataset/losses.js';
import type { LeftOut, PassSummary } from '../../dataset/selection.js';
import type { OutputFormat } from '../../dataset/write/rewriter.js';
import type { Finding } from '../../model/finding.js';
import type { Target } from '../../model/target.js';

/** One file of a split, or its folder for the format `aof-dir`. */
export interface ShardResult {
  path: string;
  /** As in `0-5460,7000`. */
  slots: string;
  /** The primary that serves those slots. Null for a split by count. */
  node: ClusterNode | null;
  keys: number;
  bytes: number;
}

export interface RewriteResult extends LeftOut {
  /** The first of `inputs`. */
  input: string;
  inputs: string[];
  output: string;
  format: OutputFormat;
  target: string;
  /** Whether the target was asked for, is a server that wrote an input, or is the oldest that will do. */
  targetFrom: 'option' | 'input' | 'data';
  /** Bytes of all inputs, unpacked. */
  bytesBefore: number;
  /** Bytes of the output, or of all shards. */
  bytesAfter: number;
  keys: number;
  /** Function libraries. Each shard has them all. */
  functions: number;
  /** Those replayed. */
  commands: number;
  failedCommands: number;
  droppedModuleKeys: number;
  /** Keys that had more than one copy, of which one was kept. */
  conflicts: number;
  /** How many things the output could not hold. The findings list them. */
  losses: number;
  /** Null unless the dataset was split. */
  shards: ShardResult[] | null;
}

/** All that the job found out. */
export interface RewriteOutcome {
  result: RewriteResult;
  target: Target;
  layout: ClusterLayout | null;
  summary: PassSummary;
  losses: Losses;
  /** About the place of the output, the replay and the merge. */
  warnings: Finding[];
  /** A snapshot beside an input that holds data which the output lacks. */
  shadowedSnapshot: string | null;
  /** Whether the server knows a command that changes data by another name. */
  hasRenamedWrites: boolean;
}
