import type { Source } from '../io/source.js';
import type { LogPosition } from '../model/command.js';
import type { DatasetSink } from '../model/dataset.js';
import type { Target } from '../model/target.js';

export interface ReplayOptions {
  /** Stop exactly before this place, even inside a transaction. What lies behind it may be damaged. */
  until?: LogPosition;
  /** Modules to leave out, each by a type name (`ReJSON-RL`) or a command prefix (`json`), in any case. */
  dropModules?: string[];
  /** Keep the commands of the modules that Redis 8 bundles, in order for each key, instead of refusing. */
  carryModuleCommands?: boolean;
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

export interface Replayed {
  /** The commands applied, SELECT and those that failed included. */
  readonly commands: number;
  /** Commands that a server would answer with an error. They changed nothing. */
  readonly failed: { count: number; samples: FailedCommand[] };
  /** The server that wrote the input, where its snapshot says so. */
  readonly writer: Target | null;
  /** Unix seconds of the last timestamp annotation that was replayed. */
  readonly lastTimestamp: number | null;
  /** The file whose keys reach a sink as the decoder's own `StoredKey`. */
  readonly snapshot: Source | null;
  /** Complete after `emit`. */
  readonly droppedModuleKeys: number;
  readonly droppedModuleCommands: number;
  /**
   * Delivers the whole dataset as stored, expired keys included; databases may interleave. Functions and
   * before-keys module data come first. What the sink heard counts only once this returns.
   */
  emit(sink: DatasetSink): void;
}
