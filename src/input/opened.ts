import type { MultiPartLayout } from '../aof/layout.js';
import type { Folder, OpenFile } from '../io/folder.js';
import type { Finding } from '../model/finding.js';
import type { WriterHint } from '../model/target.js';
import type { ServerConfig } from './config/config.js';

/** One dataset, open for reading. */
export interface Input {
  kind: 'snapshot' | 'log' | 'unknown';
  /** What was taken: a file, or the manifest of a multi-part AOF. */
  path: string;
  /** The path to give kvtool to take it again. */
  operand: string;
  folder: Folder;
  /** The files that a server would load and that are there, in its order. A single file is one part. */
  parts: OpenFile[];
  /** The names of `parts` in `folder`. */
  partNames: string[];
  layout: MultiPartLayout | null;
  /** The files on disk that it is read from. */
  files: string[];
  /** The server's configuration, or the defaults. */
  config: ServerConfig;
  /** Who wrote the log, should it not say. */
  writer: WriterHint | null;
  /** About which files were taken. `runJob` adds them to the job's report. */
  warnings: Finding[];
}
