import type { Int64 } from '../../model/numbers.js';
import type { Call, Handler, Handlers, TimeUnit } from '../call.js';
import { CommandError, noSuchKey, NotReplayable, syntaxError, UnknownForm } from '../errors.js';
import { HASH_SLOTS } from '../math/hash-slot.js';
import type { Database } from '../store/keyspace.js';
import { copyValue } from '../store/transfer.js';

export const EXPIRY_CONDITIONS = ['nx', 'xx', 'gt', 'lt'] as const;
export type ExpiryCondition = (typeof EXPIRY_CONDITIONS)[number];
const FLUSH_MODES = ['sync', 'async'];

/** No expiry counts as later than any. */
export function allowsExpiry(condition: ExpiryCondition, current: Int64 | null, time: Int64): boolean {
  if (current === null) return condition === 'nx' || condition === 'lt';
  return (
    condition === 'xx' || (condition === 'gt' && time > current) || (condition === 'lt' && time < current)
  );
}

const expire =
  (unit: TimeUnit): Handler =>
  (call) => {
    const time = call.time(2, unit);
    const key = call.key(1);
    let allowed = !key.isEmpty;
    for (let i = 3; i < call.count; i++) {
      if (!allowsExpiry(call.oneOf(i, EXPIRY_CONDITIONS), key.expiresAt, time)) allowed = false;
    }
    for (let i = 4; i < call.count; i++) if (call.is(i, 'nx') !== call.is(3, 'nx')) throw syntaxError();
    // A time in the past deletes nothing: the log says when the key went.
    if (allowed) key.expiresAt = time === -1 ? null : time;
  };

function del(call: Call): void {
  for (let i = 1; i < call.count; i++) call.key(i).delete();
}

function rename(call: Call, replaces: boolean): void {
  const source = call.key(1);
  const target = call.key(2);
  if (source.isEmpty) throw noSuchKey();
  if (source.ref !== target.ref && (replaces || !target.exists())) source.moveTo(target);
}

const sameKey = (): CommandError => new CommandError('the source and the destination are the same');

function move(call: Call): void {
  const db = call.keyspace.database(call.databaseNumber(2));
  if (db === call.db) throw sameKey();
  const source = call.key(1);
  const target = db.key(source.name);
  if (!source.isEmpty && !target.exists()) source.moveTo(target);
}

function copy(call: Call): void {
  let db: Database = call.db;
  let replaces = false;
  for (let i = 3; i < call.count; i++) {
    if (call.oneOf(i, ['db', 'replace']) === 'replace') replaces = true;
    else db = call.keyspace.database(call.databaseNumber(++i));
  }
  const source = call.key(1);
  const target = db.key(call.arg(2));
  if (db === call.db && source.name.equals(target.name)) throw sameKey();
  if (source.isEmpty || (!replaces && target.exists())) return;
  target.delete();
  copyValue(source, target);
  target.expiresAt = source.expiresAt;
  target.extras = source.extras;
}

/** Where the arguments end, but for a closing SYNC or ASYNC. */
const endBeforeMode = (call: Call): number => call.count - (call.among(call.count - 1, FLUSH_MODES) ? 1 : 0);

function flush(call: Call, databases: Iterable<Database>): void {
  if (endBeforeMode(call) !== 1) throw new UnknownForm(1);
  for (const database of databases) database.flush();
}

/** The arguments from `from` up to `to` are pairs of a first and a last slot. */
function deleteSlotRanges(call: Call, from: number, to: number): void {
  for (let i = from; i < to; i++) call.requireNoWord(i);
  if ((to - from) % 2 !== 0) throw new UnknownForm(from);
  const ranges: [number, number][] = [];
  for (let i = from; i < to; i += 2) {
    const first = call.number(i, 0);
    ranges.push([first, call.number(i + 1, first, HASH_SLOTS - 1)]);
  }
  for (const [first, last] of ranges) for (let slot = first; slot <= last; slot++) deleteSlot(call, slot);
}

function deleteSlot(call: Call, slot: number): void {
  for (const database of call.keyspace.databases.values()) database.deleteSlot(slot);
}

export const KEY_COMMANDS: Handlers = {
  del,
  unlink: del,
  delex(call) {
    if (call.count > 2) throw new NotReplayable('a server logs it as DEL');
    del(call);
  },
  expire: expire('ex'),
  pexpire: expire('px'),
  expireat: expire('exat'),
  pexpireat: expire('pxat'),
  persist(call) {
    const key = call.key(1);
    if (!key.isEmpty) key.expiresAt = null;
  },
  rename: (call) => rename(call, true),
  renamenx: (call) => rename(call, false),
  move,
  copy,

  select: (call) => void call.databaseNumber(1),
  swapdb: (call) => call.keyspace.swap(call.databaseNumber(1), call.databaseNumber(2)),
  flushdb: (call) => flush(call, [call.db]),
  flushall: (call) => flush(call, call.keyspace.databases.values()),

  sflush: (call) => deleteSlotRanges(call, 1, endBeforeMode(call)),
  trimslots(call) {
    if (!call.is(1, 'ranges') || 3 + 2 * call.number(2) !== call.count) throw new UnknownForm(1);
    deleteSlotRanges(call, 3, call.count);
  },
  'cluster|flushslot'(call) {
    if (endBeforeMode(call) !== 3) throw new UnknownForm(3);
    deleteSlot(call, call.number(2, 0, HASH_SLOTS - 1));
  },
};
