import type { Int64 } from '../../model/numbers.js';
import { TIME_UNITS, type Call, type Handler, type Handlers, type TimeUnit } from '../call.js';
import { syntaxError } from '../errors.js';
import { Kind } from '../store/key.js';
import { Table } from '../store/table.js';
import { allowsExpiry, EXPIRY_CONDITIONS, type ExpiryCondition } from './keys.js';
import { incremented, incrementedByFloat } from './strings.js';

const hashAt = (call: Call, expectedBytes = 0): Table => new Table(call.key(1), Kind.hash, expectedBytes);

/**
 * Finds `FIELDS n ...` among the arguments from `from` on, where each field takes `width` of them. Any other
 * argument is for `readOption`, which returns the index of the last one that it used.
 */
function locateFields(
  call: Call,
  from: number,
  width: number,
  readOption: (index: number) => number,
): [number, number] {
  let range: [number, number] | null = null;
  for (let i = from; i < call.count; i++) {
    if (!range && call.is(i, 'fields')) {
      range = [i + 2, i + 2 + width * call.number(i + 1, 1)];
      i = range[1] - 1;
    } else i = readOption(i);
  }
  if (!range || range[1] > call.count) throw syntaxError();
  return range;
}

/** For a command that has nothing but `FIELDS n ...`. Valkey takes any word for FIELDS, and logs it. */
function firstOfFields(call: Call): number {
  call.requireNoWord(3);
  call.requireAtMost(4 + call.number(3, 1));
  if (call.number(3) !== call.count - 4) throw syntaxError();
  return 4;
}

function hset(call: Call): void {
  call.requireGroups(2, 2);
  const hash = hashAt(call, call.bytesFrom(2) - (call.count - 2));
  for (let i = 2; i < call.count; i += 2) hash.set(call.arg(i), call.arg(i + 1));
}

function deleteFields(call: Call, from: number): void {
  const hash = hashAt(call);
  for (let i = from; i < call.count; i++) hash.delete(call.arg(i));
}

const expireFields =
  (unit: TimeUnit): Handler =>
  (call) => {
    const time = call.time(2, unit, 0);
    const conditions: ExpiryCondition[] = [];
    const [from, to] = locateFields(call, 3, 1, (i) => {
      conditions.push(call.oneOf(i, EXPIRY_CONDITIONS));
      return i;
    });
    const hash = hashAt(call);
    for (const field of call.args(from, to)) {
      const allowed = conditions.every((condition) => allowsExpiry(condition, hash.expiryOf(field), time));
      if (allowed && hash.has(field)) hash.expire(field, time);
    }
  };

function hsetex(call: Call): void {
  const flags = new Set<string>();
  let time: Int64 | null = null;
  const [from, to] = locateFields(call, 2, 2, (i) => {
    const unit = call.among(i, TIME_UNITS);
    if (unit) time = call.time(++i, unit, 0);
    else flags.add(call.oneOf(i, ['keepttl', 'fnx', 'fxx', 'nx', 'xx']));
    return i;
  });
  const hash = hashAt(call);
  if (flags.has(hash.key.isEmpty ? 'xx' : 'nx')) return;
  for (let i = from; i < to; i += 2) if (flags.has(hash.has(call.arg(i)) ? 'fnx' : 'fxx')) return;
  for (let i = from; i < to; i += 2) {
    hash.set(call.arg(i), call.arg(i + 1), flags.has('keepttl'));
    if (time !== null) hash.expire(call.arg(i), time);
  }
}

export const HASH_COMMANDS: Handlers = {
  hset,
  hmset: hset,
  hsetex,
  hsetnx(call) {
    const hash = hashAt(call);
    if (!hash.has(call.arg(2))) hash.add(call.arg(2), call.arg(3));
  },
  hdel: (call) => deleteFields(call, 2),
  hgetdel: (call) => deleteFields(call, firstOfFields(call)),
  hincrby(call) {
    const hash = hashAt(call);
    hash.set(call.arg(2), incremented(hash.get(call.arg(2)), call.integer(3)), true);
  },
  hincrbyfloat(call) {
    const hash = hashAt(call);
    hash.set(call.arg(2), incrementedByFloat(hash.get(call.arg(2)), call.arg(3)), true);
  },

  hexpire: expireFields('ex'),
  hpexpire: expireFields('px'),
  hexpireat: expireFields('exat'),
  hpexpireat: expireFields('pxat'),
  hpersist(call) {
    const fields = call.args(firstOfFields(call));
    const hash = hashAt(call);
    for (const field of fields) if (hash.has(field)) hash.expire(field, null);
  },
};
