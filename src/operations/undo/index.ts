import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { UNDO_OPTIONS, type UndoOptions } from './options.js';
import { runUndo, type UndoResult } from './run.js';

/** Finds the FLUSHALL and FLUSHDB commands of a log, and takes one back. */
export function undoFlushall(
  path: string,
  options: GivenOptions<UndoOptions> = {},
): Promise<Report<UndoResult>> {
  return runJob({ command: 'undo-flushall', paths: path, options, schema: UNDO_OPTIONS }, (checked) =>
    runUndo(path, checked),
  );
}
