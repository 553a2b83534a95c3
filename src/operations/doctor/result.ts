import type { DatasetRole } from '../../startup/candidates.js';
import type { Durability } from '../../startup/durability.js';
import type { Health } from '../../startup/stored.js';

export interface StartOutcome {
  appendonly: boolean;
  /** Null if that cannot be told. */
  starts: boolean | null;
  /** What it loads, or would if it started. */
  loads: 'aof' | 'rdb' | 'nothing';
  /** The snapshot, the single log or the manifest. */
  file: string | null;
  /** Those that have not expired once it is up. Null if it does not start, or they were not counted. */
  keys: number | null;
}

export interface FolderDataset {
  path: string;
  role: DatasetRole;
  /** Null if it was not read. */
  kind: 'snapshot' | 'log' | null;
  health: Health;
  /** On disk. */
  bytes: number;
  /** Those that have not expired. If it is damaged, those that a salvage keeps. Null if they were not counted. */
  keys: number | null;
  /** Unix seconds of its latest data. */
  time: number | null;
  timeFrom: 'data' | 'file' | null;
  flushes: number;
}

export interface DoctorStep {
  action: string;
  /** Ready to paste. Null for what has to be done by hand. */
  command: string | null;
  /** Null if it loses nothing. */
  loses: string | null;
}

export interface DoctorResult extends StartOutcome {
  folder: string;
  /** The release whose start was followed, and how it was chosen. */
  server: string;
  serverFrom: 'target' | 'writer' | 'default';
  user: string;
  /** With the other value of `appendonly`, where no configuration says which it has. */
  alternative: StartOutcome | null;
  assumptions: string[];
  datasets: FolderDataset[];
  steps: DoctorStep[];
  /** For a server that starts with its data. */
  durability: Durability | null;
}
