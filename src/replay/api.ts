import type { Source } from '../io/source.js';
import type { LogPosition } from '../model/command.js';
import type { DatasetSink, ValueType } from '../model/dataset.js';
import type { Span } from '../model/span.js';
import type { Release, Target, WriterHint } from '../model/target.js';
import type { SnapshotScan } from '../rdb/check/scan.js';

export interface ReplayOptions {
  /** Stop exactly before this place, even inside a transaction. What lies after it may be damaged. */
  until?: LogPosition;
  /** Modules to leave out, each by a type name (`ReJSON-RL`) or a command prefix (`json`), in any case. */
  dropModules?: string[];
  /** Keep the commands of the modules that Redis 8 bundles, in order for each key, instead of refusing. */
  carryModuleCommands?: boolean;
  /** Whether the job takes a key; `type` is null if that is not known. By default it takes all. */
  needsKey?: (db: number, name: Span, type: ValueType | null) => boolean;
  /** False if the job does without the data that modules keep beside the keys, such as search indexes. */
  needsModuleData?: boolean;
  /** Who wrote the log, should it not say. */
  writer?: WriterHint | null;
  /** For a caller that compares every key itself. */
  allowDuplicates?: boolean;
  /** Unix milliseconds that a relative time in the log counts from. By default, when the process started. */
  now?: number;
  /** The bytes that the process may take. By default, what the machine has. */
  memoryLimit?: number;
}

export interface FailedCommand {
  name: string;
  file: string;
  offset: number;
  reason: string;
}

/** Commands that cannot be replayed, and that change nothing which the job takes. */
export interface SkippedCommands {
  count: number;
  first: FailedCommand;
}

/** A command whose effect depends on the release of a writer that is not known. */
export interface WriterGuess extends Omit<FailedCommand, 'reason'> {
  /** The release whose rule was followed. */
  assumed: Release;
  /** Counts up through the log. */
  ordinal: number;
}

export interface WriterGuesses {
  /** Consumers, pending entries and the like that another writer would have left otherwise. */
  count: number;
  first: WriterGuess;
}

export interface Replayed {
  /** The commands applied, SELECT and those that failed included. */
  readonly commands: number;
  /** Commands that a server would answer with an error. They changed nothing. */
  readonly failed: { count: number; samples: FailedCommand[] };
  readonly skipped: SkippedCommands | null;
  readonly guesses: WriterGuesses | null;
  /** The server that wrote the input, where its snapshot or the user says so. */
  readonly writer: Target | null;
  /** Unix seconds of the last timestamp annotation that was replayed. */
  readonly lastTimestamp: number | null;
  /** The file whose keys reach a sink as the decoder's own `StoredKey`. */
  readonly snapshot: Source | null;
  /** Complete after `emit`. */
  readonly droppedModuleKeys: number;
  readonly droppedModuleCommands: number;
  /** Some of those commands may have made or changed keys that kvtool does not know of. */
  readonly droppedUnknownWrites: boolean;
  /** If the input is a snapshot alone: checks it whole, much faster than `emit` does, and says what it holds. */
  readonly scan: () => SnapshotScan | null;
  /**
   * Delivers the whole dataset as stored, expired keys included; databases may interleave. Functions and
   * before-keys module data come first. What the sink heard counts only once this returns.
   */
  readonly emit: (sink: DatasetSink) => void;
}
