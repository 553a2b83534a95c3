import { CHANGES, type Change } from '../../compare/details.js';
import type { DatasetOptions, StopOptions } from '../../dataset/options.js';
import { Failure } from '../../model/finding.js';
import { DATASET_OPTIONS, STOP_OPTIONS } from '../shared/common-options.js';
import { nested, type OptionSchema } from '../shared/options.js';
import { callback, commaListOf, count, duration, flag, oneOf, orInfinity, text } from '../shared/values.js';

/** `until` and `untilOffset` apply to whichever sides are logs. */
export interface DiffOptions extends DatasetOptions {
  /** Where to stop one side, instead. */
  a?: StopOptions;
  b?: StopOptions;
  /** Leave out the keys and hash fields that have expired by `now`. */
  dropExpired?: boolean;
  /** Do not compare expiries, of keys or of fields. */
  ignoreTtl?: boolean;
  /** Milliseconds by which two expiries may differ. */
  ttlTolerance?: number;
  /** The kinds of difference to list and to patch. The counts and the verdict cover all kinds. */
  only?: Change[];
  /** How many keys to list: 20, or all with `write`. */
  limit?: number;
  /** How many fields, members or positions to list for one key: 10, or 1,000 with `write`. */
  maxDetails?: number;
  /** Takes the differences as JSON lines, instead of the result. A chunk is valid only during the call. */
  write?: (chunk: Buffer) => void;
  /** A new file for the commands that turn a into b. */
  patch?: string;
  /** The server that is to take the patch. By default the one that wrote a, if it holds the data. */
  target?: string;
  /** Leave out of the patch what the target cannot hold, instead of refusing. */
  allowLoss?: boolean;
  /** Replace an existing patch file. */
  force?: boolean;
}

export const DIFF_OPTIONS: OptionSchema<DiffOptions> = {
  ...DATASET_OPTIONS,
  a: nested(STOP_OPTIONS),
  b: nested(STOP_OPTIONS),
  dropExpired: flag,
  ignoreTtl: flag,
  ttlTolerance: duration,
  only: commaListOf(oneOf(CHANGES, 'added, removed or changed')),
  limit: orInfinity(count),
  maxDetails: orInfinity(count),
  write: callback,
  patch: text,
  target: text,
  allowLoss: flag,
  force: flag,
};

/** Refuses options that do not go together. */
export function checkDiffUsage(pathsA: string[], pathsB: string[], options: DiffOptions): void {
  const refuse = (isWrong: boolean, message: string): void => {
    if (isWrong) throw new Failure('usage', message);
  };
  refuse(pathsA.length === 0 || pathsB.length === 0, 'Each side needs a path.');
  refuse(
    options.ignoreTtl === true && options.ttlTolerance !== undefined,
    'Ignore expiries or give a tolerance, not both.',
  );
  refuse(options.patch === undefined && options.target !== undefined, '--target needs --patch.');
  refuse(options.patch === '-', 'A patch goes to a file, so that it is whole before any of it is applied.');
}
