import type { InputOptions } from '../input/input.js';
import type { ValueType } from '../model/dataset.js';

export const CONFLICT_RULES = ['fail', 'first', 'last'] as const;
export type ConflictRule = (typeof CONFLICT_RULES)[number];

/** Where to stop replaying a log. */
export interface StopOptions {
  /** Unix seconds. It needs a log with timestamps. */
  until?: number;
  /** `OFFSET` or `FILE:OFFSET`, as `log` prints it. That command is not applied, nor its transaction. */
  untilOffset?: string;
}

/** A key must pass each filter given, by matching any of its values. Filters see a key before it is mapped. */
export interface KeyFilters {
  /** Globs, as KEYS reads them. */
  keys?: string[];
  /** Globs of keys to leave out. */
  excludeKeys?: string[];
  dbs?: number[];
  /** With `keys`, `dbs` or `types`, function libraries are taken only if `function` is named here. */
  types?: (ValueType | 'function')[];
  /** Cluster hash slots. Text may name several, as in `0-5460,7000`. */
  slots?: number[];
}

/** What the jobs that read a dataset share. */
export interface DatasetOptions extends InputOptions, KeyFilters, StopOptions {
  /** Unix seconds: the time by which expiry is judged. By default, the clock's. */
  now?: number;
  /** Modules to leave out, each by a type name (`ReJSON-RL`) or a command prefix (`json`). */
  dropModules?: string[];
  /** The database that each database's keys go to, as in `{ 3: 0 }`. */
  mapDbs?: Record<number, number>;
  /** Which copy stays when two inputs, or two mapped databases, hold one key. By default the job is refused. */
  onConflict?: ConflictRule;
}
