import type { InputOptions } from '../../input/options.js';
import type { Report } from '../../model/report.js';
import type { UndoResult } from './result.js';
import type { ChangeOptions } from '../shared/change/proposal.js';
import { CHANGE_OPTIONS, INPUT_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';
import { callback, commandName, count, flag, listOf } from '../shared/values.js';

export interface UndoOptions extends InputOptions, ChangeOptions {
  /** Only list the flushes. */
  list?: boolean;
  /** Which of several to undo; 1 is the earliest. */
  flush?: number;
  /** Keep what was written after the flush, instead of cutting the log. */
  keepLaterWrites?: boolean;
  /** Names to take for real commands: renamed ones, or a module's. */
  allowCommands?: string[];
  /** Shown the list if there are several flushes and `flush` is not given. Answers with a number, or null for none. */
  choose?: (list: Report<UndoResult>) => number | null | Promise<number | null>;
}

export const UNDO_OPTIONS: OptionSchema<UndoOptions> = {
  ...INPUT_OPTIONS,
  ...CHANGE_OPTIONS,
  list: flag,
  flush: count,
  keepLaterWrites: flag,
  allowCommands: listOf(commandName),
  choose: callback,
};
