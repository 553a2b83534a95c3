import type { Diagnosis } from '../../diagnosis/diagnose.js';
import type { RepairOptions } from '../../diagnosis/repair-options.js';
import type { ValueType } from '../../model/dataset.js';
import type { JsonBytes } from '../../model/text.js';
import type { SnapshotScan } from '../../rdb/check/scan.js';
import type { ChangeResult } from '../shared/change/result.js';
import type { CheckAofOptions } from './options.js';

/** Bytes that a salvage drops. */
export interface LostRange {
  file: string;
  offset: number;
  length: number;
  /** What it is known to have held. What was overwritten cannot be named. */
  hit: { command?: string; db: number; key?: JsonBytes }[];
}

/** A damaged key that has readable elements. */
export interface PartialKeyLoss {
  db: number;
  key: JsonBytes;
  type: ValueType;
  /** False without `partialKeys`: the key is then left out whole. */
  isKept: boolean;
  /** Elements, members, fields or entries. */
  readable: number;
  missing: number;
  /** `missing` is worked out from the number of nodes, which is all that the key states. */
  isEstimate: boolean;
}

/** What a salvage drops, and what it keeps without proof. */
export interface LossReport {
  /** The first thousand in each file. */
  ranges: LostRange[];
  missingParts: string[];
  /** Whole commands that go with their transaction, or that `dropCommands` names. */
  commandsDropped: number;
  commandsKept: number;
  keysKept: number;
  /** Against the snapshot's own size hints; null if it has none left. */
  keysMissing: number | null;
  /** The first thousand in each file. Keys that are kept in part are among them. */
  suspectKeys: { db?: number; key: JsonBytes }[];
  /** The first thousand. */
  partialKeys: PartialKeyLoss[];
}

export interface PlanSummary {
  /** One sentence for each thing that it does. */
  steps: string[];
  commandsKept: number;
  losesCommittedData: boolean;
}

/** What a repair adds to the result of a check. */
export interface RepairResult extends ChangeResult {
  /** There whenever a repair was planned, in dry runs and refusals too. */
  plan?: PlanSummary;
  /** There with the plan of a salvage. */
  loss?: LossReport;
  /** The path of the complete list of losses, if one was asked for. */
  lossList?: string;
}

export interface SnapshotSummary {
  /** As in the header: `REDIS0011`. Null if that is lost. */
  format: string | null;
  /** The server that wrote it, such as `redis 7.2.4`. */
  writer: string | null;
  /** Unix milliseconds. */
  savedAt: number | null;
  checksum: SnapshotScan['checksum'];
  /** In a damaged snapshot, those that can be salvaged. */
  keys: number;
  /** The rest is null unless the snapshot could be read whole. */
  content: {
    expiring: number;
    expired: number;
    databases: { db: number; keys: number; expiring: number }[];
    types: Partial<Record<ValueType, number>>;
    largest: { db: number; key: JsonBytes; type: ValueType; bytes: number }[];
    functions: string[];
    modules: string[];
    /** The targets that can load it. */
    loadsOn: string[];
  } | null;
}

export interface CheckRdbResult extends SnapshotSummary, RepairResult {
  path: string;
  size: number;
}

/** `size`, `ok_up_to` and `diff` mean what they do in redis-check-aof. */
export interface PartSummary {
  file: string;
  size: number;
  ok_up_to: number;
  diff: number;
  commands: number;
}

export interface CheckAofResult extends Omit<PartSummary, 'file'>, RepairResult {
  path: string;
  parts: PartSummary[];
  commandsByName: Record<string, number>;
  /** Unix milliseconds of the first timestamp. */
  firstTime: number | null;
  /** Unix milliseconds of the last. */
  lastTime: number | null;
  /** The base, or the snapshot in front of the commands. */
  snapshot: SnapshotSummary | null;
}

export type CheckResult = CheckAofResult | CheckRdbResult;

/** All that a check found out. */
export interface CheckOutcome<Result extends CheckResult = CheckResult> {
  diagnosis: Diagnosis;
  repairs: RepairOptions;
  options: CheckAofOptions;
  result: Result;
}
