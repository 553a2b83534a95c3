import type { DatasetOptions } from '../../dataset/options.js';
import { Failure } from '../../model/finding.js';
import { DATASET_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { callback, flag, oneOf, text } from '../shared/values.js';

const FORMATS = ['jsonl', 'csv', 'resp'] as const;
export type ExportFormat = (typeof FORMATS)[number];

export interface ExportOptions extends DatasetOptions {
  /** Takes the output. A chunk is valid only during the call. If the export throws, what it took is incomplete. */
  write: (chunk: Buffer) => void;
  /** `jsonl` by default. */
  format?: ExportFormat;
  /** Leave out the keys and hash fields that have expired by `now`. */
  dropExpired?: boolean;
  /** For `resp`: the server that is to take the commands, such as `redis-6.2`. */
  target?: string;
  /** For `resp`: leave out what the target cannot hold, instead of refusing. */
  allowLoss?: boolean;
}

export const EXPORT_OPTIONS: OptionSchema<ExportOptions> = {
  ...DATASET_OPTIONS,
  write: callback,
  format: oneOf(FORMATS, 'an export format'),
  dropExpired: flag,
  target: text,
  allowLoss: flag,
};

export function checkExportUsage({ format, target }: ExportOptions): void {
  if (format !== 'resp' && target !== undefined) throw new Failure('usage', '--target needs --format resp.');
}
