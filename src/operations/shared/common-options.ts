import { CONFLICT_RULES, type DatasetOptions, type StopOptions } from '../../dataset/options.js';
import type { ServerConfig } from '../../input/config/config.js';
import { readConfig, wasRead } from '../../input/config/read.js';
import type { InputOptions } from '../../input/input.js';
import { VALUE_TYPES } from '../../model/dataset.js';
import { parseTarget } from '../../model/target.js';
import type { ChangeOptions } from './change/proposal.js';
import { dbMapping, slots } from './dataset/values.js';
import type { OptionSchema } from './options.js';
import {
  callback,
  commaListOf,
  count,
  flag,
  listOf,
  oneOf,
  orInfinity,
  size,
  text,
  time,
  type Parser,
} from './values.js';

// The options that several jobs share.

export { readConfig };

/** Read here, once, since it may come through a pipe. */
const configFile: Parser<ServerConfig> = (value, name) =>
  wasRead(value) ? value : readConfig(text(value, name));

export const INPUT_OPTIONS: OptionSchema<InputOptions> = {
  progress: callback,
  config: configFile,
  renameCommands: listOf(text),
  writer: (value, name) => parseTarget(text(value, name)).name,
  onWarning: callback,
};

export const CHANGE_OPTIONS: OptionSchema<ChangeOptions> = {
  yes: flag,
  dryRun: flag,
  output: text,
  backupDir: text,
  force: flag,
  maxLoss: size,
  preview: callback,
  confirm: callback,
  progress: callback,
};

export const STOP_OPTIONS: OptionSchema<StopOptions> = { until: orInfinity(time), untilOffset: text };

export const DATASET_OPTIONS: OptionSchema<DatasetOptions> = {
  ...INPUT_OPTIONS,
  ...STOP_OPTIONS,
  keys: listOf(text),
  excludeKeys: listOf(text),
  dbs: listOf(count),
  types: commaListOf(oneOf([...VALUE_TYPES, 'function' as const], 'a type')),
  now: time,
  dropModules: listOf(text),
  slots,
  mapDbs: dbMapping,
  onConflict: oneOf(CONFLICT_RULES, 'a rule for conflicts'),
};
