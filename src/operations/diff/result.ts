import type { Difference, Overlap } from '../../compare/comparison.js';
import type { Change } from '../../compare/details.js';
import type { ChangeCounts } from '../../compare/match.js';
import type { WrittenPatch } from '../../compare/patch.js';
import type { PrefixCounts } from '../../compare/prefixes.js';
import type { SideDigests } from '../../compare/side-digests.js';
import type { Finding } from '../../model/finding.js';

export interface DiffSide {
  inputs: string[];
  /** Where a log was stopped, if it was: a time in ISO 8601, or `offset` and the place given. */
  upTo: string | null;
  keys: number;
}

export interface PatchResult {
  path: string;
  target: string;
  /** The server that wrote a, if known and too old for what the patch brings. */
  tooNewFor: string | null;
  /** The keys that it adds, deletes and replaces. */
  keys: Record<Change, number>;
  commands: number;
  bytes: number;
}

export interface DiffResult {
  a: DiffSide;
  b: DiffSide;
  /** Of keys, going from a to b. */
  counts: ChangeCounts;
  functions: ChangeCounts;
  /** Keys, and differing libraries, that one side has in more than one shard. */
  overlaps: number;
  prefixes: PrefixCounts[];
  differences: Difference[];
  /** The keys of the kinds asked for that the limit left out. */
  unlisted: number;
  patch: PatchResult | null;
}

/** All that the job found out. */
export interface DiffOutcome {
  result: DiffResult;
  overlaps: Overlap[];
  /** The modules whose own data is not the same bytes on both sides. */
  differingModuleData: string[];
  sides: Pick<SideDigests, 'replays' | 'uncompared' | 'undecoded'>[];
  /** For each module, the changed keys whose values were compared as stored bytes. */
  changedOpaqueKeys: { module: string; keys: number }[];
  patch: WrittenPatch | null;
  /** About copies of keys that a rule for conflicts left out. */
  mergeWarnings: Finding[];
}
