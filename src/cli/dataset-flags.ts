import type { Command } from 'commander';
import type { DatasetOptions } from '../dataset/dataset.js';
import type { Terminal } from './terminal.js';
import { asTyped, parseCount, parseTime, repeated } from './values.js';

/** The flags that `export`, `diff` and `rewrite-offline` share. */
export interface DatasetFlags extends Pick<DatasetOptions, 'until' | 'untilOffset' | 'now'> {
  key?: string[];
  excludeKey?: string[];
  db?: number[];
  type?: DatasetOptions['types'];
  dropModule?: string[];
}

export const commaSeparated = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.toLowerCase().split(','),
];

export function declareDatasetFlags(command: Command): void {
  command
    .option('--key <glob>', 'only keys that match (repeatable)', repeated(asTyped))
    .option('--exclude-key <glob>', 'not keys that match (repeatable)', repeated(asTyped))
    .option('--db <n>', 'only this database (repeatable)', repeated(parseCount))
    .option(
      '--type <type>',
      'only string, list, set, zset, hash, stream, array, module or function',
      commaSeparated,
    )
    .option('--until <time>', 'replay a log with timestamps up to this time', parseTime)
    .option('--until-offset <[file:]offset>', 'replay up to the command that "kvtool log" shows there')
    .option('--now <time>', 'the time by which expiry is judged', parseTime)
    .option('--drop-module <name>', "leave out a module's data (repeatable)", repeated(asTyped));
}

export function datasetOptions(flags: DatasetFlags, { progress }: Terminal): DatasetOptions {
  const { key: keys, excludeKey: excludeKeys, db: dbs, type: types, dropModule: dropModules } = flags;
  const { until, untilOffset, now } = flags;
  return { keys, excludeKeys, dbs, types, dropModules, until, untilOffset, now, progress };
}
