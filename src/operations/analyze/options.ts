import type { DatasetOptions } from '../../dataset/options.js';
import { ALLOCATORS, type Allocator } from '../../model/analysis.js';
import { DATASET_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { count, flag, invalid, listOf, oneOf, text, type Parser } from '../shared/values.js';

export interface AnalyzeOptions extends DatasetOptions {
  /** The server to size the data for, such as `valkey-9.1`. By default, the one that wrote it. */
  target?: string;
  /** Which jemalloc that server has. By default, that of its release's commonest build. */
  allocator?: Allocator;
  /** Size the data for a cluster node, and report its slots. By default the snapshot or the configuration says. */
  cluster?: boolean;
  /** The length of each list of keys, bursts, slots and hash tags. 10 by default. */
  top?: number;
  /** What divides a key's name into segments. `:` by default. */
  separators?: string[];
  /** How many segments of a name make up the prefix tree. 6 by default. */
  depth?: number;
  /** Leave out the keys and hash fields that have expired by `now`. */
  dropExpired?: boolean;
  /** The path of a file to write, with a row for each key. */
  csv?: string;
}

const countBetween =
  (least: number, most: number, what: string): Parser<number> =>
  (value, name) => {
    const number = count(value, name);
    if (number < least || number > most) throw invalid(value, name, `${what} from ${least} to ${most}`);
    return number;
  };

const separator: Parser<string> = (value, name) => {
  if (value === '') throw invalid(value, name, 'a separator', ': or /');
  return text(value, name);
};

export const ANALYZE_OPTIONS: OptionSchema<AnalyzeOptions> = {
  ...DATASET_OPTIONS,
  target: text,
  allocator: oneOf(ALLOCATORS, 'an allocator'),
  cluster: flag,
  top: countBetween(0, 100_000, 'a number of rows'),
  separators: listOf(separator),
  depth: countBetween(1, 64, 'a depth'),
  dropExpired: flag,
  csv: text,
};

export const DEFAULTS = { top: 10, separators: [':'], depth: 6 };
