import type { DatasetOptions } from '../../dataset/dataset.js';
import { DATASET_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { flag, oneOf, signedDuration, text } from '../shared/values.js';

const FORMATS = ['aof', 'rdb', 'aof-dir'] as const;
export type RewriteFormat = (typeof FORMATS)[number];

export interface RewriteOptions extends DatasetOptions {
  /** The new file or folder. It appears whole or not at all. */
  output: string;
  /** By default, as the output's name says: `.rdb`, `.aof`, or a folder (`appendonlydir`, or a final slash). */
  format?: RewriteFormat;
  /** The server to write for, such as `redis-6.2`. By default the input's own, else the oldest that holds the data. */
  target?: string;
  /** Leave out what the target cannot hold, instead of refusing. */
  allowLoss?: boolean;
  /** Keep the keys and hash fields that have expired by `now`. */
  keepExpired?: boolean;
  /** Make every key and hash field permanent, those that have expired too. */
  dropExpiries?: boolean;
  /** Milliseconds to add to every expiry, before it is judged. */
  shiftExpiries?: number;
  /** Replace an existing output. */
  force?: boolean;
}

export const REWRITE_OPTIONS: OptionSchema<RewriteOptions> = {
  ...DATASET_OPTIONS,
  output: text,
  format: oneOf(FORMATS, 'an output format'),
  target: text,
  allowLoss: flag,
  keepExpired: flag,
  dropExpiries: flag,
  shiftExpiries: signedDuration,
  force: flag,
};
