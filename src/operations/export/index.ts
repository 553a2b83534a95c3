import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { EXPORT_OPTIONS, type ExportOptions } from './options.js';
import { runExport, type ExportResult } from './run.js';

/** Writes the dataset of any input as JSON lines, CSV, or commands for `redis-cli --pipe`. */
export function exportDataset(
  path: string,
  options: GivenOptions<ExportOptions>,
): Promise<Report<ExportResult>> {
  return runJob(
    { command: 'export', paths: path, options, schema: EXPORT_OPTIONS, required: ['write'] },
    (checked) => runExport(path, checked),
  );
}
