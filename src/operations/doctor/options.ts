import type { InputOptions } from '../../input/options.js';
import { INPUT_OPTIONS } from '../shared/common-options.js';
import { FAIL_ON_OPTIONS, type FailOnOptions } from '../shared/fail-on.js';
import type { OptionSchema } from '../shared/options.js';
import { count, flag, listOf, text, time } from '../shared/values.js';

export interface DoctorOptions extends InputOptions, FailOnOptions {
  /** The server that is to start, such as `redis-7.2`. By default the newest that wrote one of the files. */
  target?: string;
  /** Directives such as `appendonly yes`. They are read after the configuration, like a server's own flags. */
  set?: string[];
  /** The name or number of the user that the server runs as. By default the folder's owner. */
  user?: string | number;
  /** Unix seconds: the time by which expiry is judged. By default, the clock's. */
  now?: number;
  /** False to replay no log, which leaves its keys uncounted. */
  count?: boolean;
}

export const DOCTOR_OPTIONS: OptionSchema<DoctorOptions> = {
  ...INPUT_OPTIONS,
  ...FAIL_ON_OPTIONS,
  target: text,
  set: listOf(text),
  user: (value, name) => (typeof value === 'number' ? count : text)(value, name),
  now: time,
  count: flag,
};
