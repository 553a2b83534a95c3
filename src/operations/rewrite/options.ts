import { MOST_SHARDS } from '../../dataset/cluster/layout.js';
import type { DatasetOptions } from '../../dataset/options.js';
import { OUTPUT_FORMATS, type OutputFormat } from '../../dataset/write/rewriter.js';
import { Failure } from '../../model/finding.js';
import { accepts } from '../../model/releases/features.js';
import { parseTarget } from '../../model/target.js';
import { DATASET_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { flag, invalid, oneOf, signedDuration, text, type Parser } from '../shared/values.js';

export interface RewriteOptions extends DatasetOptions {
  /** The new file or folder. It appears whole or not at all. */
  output: string;
  /** By default, as the output's name says: `.rdb`, `.aof`, or a folder (`appendonlydir`, or a final slash). */
  format?: OutputFormat;
  /** A number of shards, or the path of a cluster's `nodes.conf`. The output is then a folder, by default of snapshots. */
  split?: number | string;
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

const split: Parser<number | string> = (value, name) => {
  if (typeof value === 'string' && !/^\s*[-+]?[\d.]*\s*$/.test(value)) return value;
  const count = typeof value === 'number' || typeof value === 'string' ? Number(value) : NaN;
  if (Number.isInteger(count) && count >= 1 && count <= MOST_SHARDS) return count;
  throw invalid(value, name, `a number of shards from 1 to ${MOST_SHARDS}, or a file`, '3 or nodes.conf');
};

export const REWRITE_OPTIONS: OptionSchema<RewriteOptions> = {
  ...DATASET_OPTIONS,
  output: text,
  format: oneOf(OUTPUT_FORMATS, 'an output format'),
  split,
  target: text,
  allowLoss: flag,
  keepExpired: flag,
  dropExpiries: flag,
  shiftExpiries: signedDuration,
  force: flag,
};

export function formatOf({ format, output, split }: RewriteOptions): OutputFormat {
  if (format !== undefined) return format;
  if (/\.aof$/i.test(output)) return 'aof';
  if (/\.rdb$/i.test(output) || split !== undefined) return 'rdb';
  if (/(^|[/\\])appendonlydir$|[/\\]$/.test(output)) return 'aof-dir';
  const advice = 'Pass --format rdb, --format aof or --format aof-dir.';
  throw new Failure('usage', `The name ${output} does not say which format to write.`, { advice });
}

/** Refuses options that do not go together. */
export function checkRewriteUsage(options: RewriteOptions): void {
  if (options.output === '-') {
    const advice = 'To print commands, use: kvtool export --format resp';
    throw new Failure('usage', 'The output must be a file or a folder, so that it can be read back.', {
      advice,
    });
  }
  if (options.dropExpiries && options.shiftExpiries !== undefined)
    throw new Failure('usage', 'Drop the expiries or shift them, not both.');
  const target = options.target === undefined ? null : parseTarget(options.target);
  if (formatOf(options) === 'aof-dir' && target && !accepts(target, 'multi-part-log'))
    throw new Failure('usage', `${target.name} does not read a multi-part AOF.`, {
      advice: 'Pass --format aof.',
    });
}
