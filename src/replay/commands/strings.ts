import type { Int64 } from '../../model/numbers.js';
import { copyBytes, Span } from '../../model/span.js';
import { TIME_UNITS, type Call, type Handlers } from '../call.js';
import { CommandError, NotReplayable, syntaxError, UnknownForm } from '../errors.js';
import { addInt64, checkedInt64, parseInteger } from '../math/integers.js';
import { addLongDoubles } from '../math/long-double.js';
import { Kind, type Key } from '../store/key.js';

const CONDITIONS = ['nx', 'xx', 'ifeq', 'ifne', 'ifdeq', 'ifdne'] as const;
const ROOM_FOR_EXPIRY = 8;
const digits = new Span();

type Expiry = Int64 | null | 'keep';

interface SetOptions {
  expiry: Expiry;
  condition: (typeof CONDITIONS)[number] | null;
  operand: Span | null;
  readsOldValue: boolean;
}

function overwrite(key: Key, value: Span, expiry: Expiry = null): void {
  if (key.db.extras.size > 0) key.extras = undefined;
  key.write(Kind.string, value, expiry === null ? 0 : ROOM_FOR_EXPIRY, expiry !== null);
  if (expiry !== null && expiry !== 'keep') key.expiresAt = expiry;
}

function parseSetOptions(call: Call, from: number): SetOptions {
  const options: SetOptions = { expiry: null, condition: null, operand: null, readsOldValue: false };
  for (let i = from; i < call.count; i++) {
    const unit = call.among(i, TIME_UNITS);
    if (unit) options.expiry = call.time(++i, unit, 1);
    else if (call.is(i, 'keepttl')) options.expiry = 'keep';
    else if (call.is(i, 'get')) options.readsOldValue = true;
    else {
      const condition = call.oneOf(i, CONDITIONS);
      if ((options.condition ?? condition) !== condition) throw syntaxError();
      options.condition = condition;
      if (condition.startsWith('if')) options.operand = call.arg(++i);
    }
  }
  return options;
}

function meetsCondition(key: Key, { condition, operand }: SetOptions): boolean {
  if (condition === 'nx') return !key.exists();
  if (condition === 'xx') return !key.isEmpty;
  if (!operand) return true;
  if (key.expect(Kind.string).isEmpty) return condition === 'ifne' || condition === 'ifdne';
  // A condition on the value's digest held, or the command would not have been logged.
  if (condition === 'ifdeq' || condition === 'ifdne') return true;
  return key.bytes().equals(operand) === (condition === 'ifeq');
}

function set(call: Call): void {
  if (call.count === 3) return overwrite(call.key(1), call.arg(2));
  const options = parseSetOptions(call, 3);
  const key = call.key(1);
  if (options.readsOldValue) key.expect(Kind.string);
  if (meetsCondition(key, options)) overwrite(key, call.arg(2), options.expiry);
}

function setMany(call: Call, from: number, to: number, options: SetOptions): void {
  if ((to - from) % 2 !== 0) throw new UnknownForm(from);
  if (to > call.count) throw syntaxError();
  for (let i = from; options.condition && i < to; i += 2) if (!meetsCondition(call.key(i), options)) return;
  for (let i = from; i < to; i += 2) overwrite(call.key(i), call.arg(i + 1), options.expiry);
}

/** The text of a counter after an increment. Borrowed. */
export function incremented(current: Span | null, increment: Int64): Span {
  const value = current ? parseInteger(current) : 0;
  if (value === null) throw new CommandError('the value is not an integer');
  const sum = addInt64(value, increment);
  if (sum === null) throw new CommandError('the result would overflow');
  return digits.setInteger(sum);
}

/** The same for a fraction. */
export function incrementedByFloat(current: Span | null, increment: Span): Span {
  const terms = [current?.latin1() ?? '0', increment.latin1()];
  if (terms.some((term) => /^[+-]?0x/i.test(term))) throw new NotReplayable('it adds hexadecimal fractions');
  const sum = addLongDoubles(terms[0], terms[1]);
  if (sum === null) throw new CommandError('the value or the increment is not a finite number');
  return digits.setLatin1(sum);
}

function increment(call: Call, amount: Int64 | null): void {
  if (amount === null) throw new CommandError('the result would overflow');
  const key = call.key(1).expect(Kind.string);
  key.write(Kind.string, incremented(key.isEmpty ? null : key.bytes(), amount));
}

function writeAt(key: Key, offset: number, value: Span): void {
  const { buffer, start } = key.pad(offset + value.length);
  copyBytes(value.buffer, value.start, value.end, buffer, start + offset);
}

const UNCONDITIONAL: SetOptions = { expiry: null, condition: null, operand: null, readsOldValue: false };

export const STRING_COMMANDS: Handlers = {
  set,
  setnx: (call) => setMany(call, 1, 3, { ...UNCONDITIONAL, condition: 'nx' }),
  setex: (call) => overwrite(call.key(1), call.arg(3), call.time(2, 'ex', 1)),
  psetex: (call) => overwrite(call.key(1), call.arg(3), call.time(2, 'px', 1)),
  getset: (call) => overwrite(call.key(1).expect(Kind.string), call.arg(2)),
  getdel: (call) => call.key(1).expect(Kind.string).delete(),
  mset: (call) => setMany(call, 1, call.count, UNCONDITIONAL),
  msetnx: (call) => setMany(call, 1, call.count, { ...UNCONDITIONAL, condition: 'nx' }),
  msetex(call) {
    call.requireNoWord(1);
    const end = 2 + 2 * call.number(1, 1);
    setMany(call, 2, end, parseSetOptions(call, end));
  },

  incr: (call) => increment(call, 1),
  decr: (call) => increment(call, -1),
  incrby: (call) => increment(call, call.integer(2)),
  decrby: (call) => increment(call, checkedInt64(-BigInt(call.integer(2)))),
  incrbyfloat(call) {
    const key = call.key(1).expect(Kind.string);
    key.write(Kind.string, incrementedByFloat(key.isEmpty ? null : key.bytes(), call.arg(2)));
  },

  append(call) {
    const key = call.key(1).expect(Kind.string);
    writeAt(key, key.bytes().length, call.arg(2));
  },
  setrange(call) {
    const offset = call.number(2, 0);
    const key = call.key(1).expect(Kind.string);
    if (call.arg(3).length > 0) writeAt(key, offset, call.arg(3));
  },
};
