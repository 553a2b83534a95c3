import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { checkExportUsage, EXPORT_OPTIONS, type ExportOptions } from './options.js';
import { presentExport } from './present.js';
import type { ExportResult } from './result.js';
import { runExport } from './run.js';

/** Writes the dataset of one or more inputs as JSON lines, CSV, or commands for `redis-cli --pipe`. */
export function exportDataset(
  paths: string | string[],
  options: GivenOptions<ExportOptions>,
): Promise<Report<ExportResult>> {
  return runJob(
    { command: 'export', paths, options, schema: EXPORT_OPTIONS, required: ['write'] },
    async (checked) => {
      checkExportUsage(checked);
      return presentExport(await runExport([paths].flat(), checked));
    },
  );
}
