import { join } from 'node:path';
import { aux, bytes, expiry, key, len, snapshot, str } from '../../rdb/build.js';
import { scratch } from '../../support/files.js';

/** Unix seconds. */
export const SAVED_AT = 1_700_000_000;

export const string = (name, length = 10) => key(0, name, str('x'.repeat(length)));
export const idle = (seconds) => bytes(248, len(seconds));
export const frequency = (counter) => bytes(249, counter);
export const expiresIn = (seconds) => expiry(1000 * (SAVED_AT + seconds));

/** The path of a snapshot that Redis 7.4 seems to have saved. */
export const snapshotOf = (...records) =>
  join(
    scratch({ 'dump.rdb': snapshot([aux('redis-ver', '7.4.1'), aux('ctime', `${SAVED_AT}`), records], 12) }),
    'dump.rdb',
  );
