import { Span } from '../../model/span.js';
import type { Call, Handlers } from '../call.js';
import { CommandError, syntaxError } from '../errors.js';
import { MAX_INT64, parseInteger } from '../math/integers.js';
import { Kind } from '../store/key.js';

const OVERFLOW_RULES = ['wrap', 'sat', 'fail'] as const;
const [HASH_SIGN] = Buffer.from('#');

/** Each makes a byte of the result from the first source's byte and from what the other sources hold. */
const BIT_OPERATIONS = {
  and: (first, _any, all) => first & all,
  or: (first, any) => first | any,
  xor: (first, _any, _all, odd) => first ^ odd,
  not: (first) => ~first,
  diff: (first, any) => first & ~any,
  diff1: (first, any) => ~first & any,
  andor: (first, any) => first & any,
  one: (first, any, _all, _odd, several) => (first ^ any) & ~several,
} satisfies Record<string, (first: number, any: number, all: number, odd: number, several: number) => number>;
const OPERATION_NAMES = Object.keys(BIT_OPERATIONS) as (keyof typeof BIT_OPERATIONS)[];

interface FieldWrite {
  adds: boolean;
  signed: boolean;
  width: number;
  offset: number;
  operand: bigint;
  overflow: (typeof OVERFLOW_RULES)[number];
}

const byteOf = (bitOffset: number): number => Math.floor(bitOffset / 8);

function setBit({ buffer, start }: Span, offset: number, on: boolean): void {
  const at = start + byteOf(offset);
  buffer[at] = on ? buffer[at] | (0x80 >> (offset % 8)) : buffer[at] & ~(0x80 >> (offset % 8));
}

function parseFieldOffset(text: Span, width: number): number {
  const inFields = text.length > 0 && text.buffer[text.start] === HASH_SIGN;
  if (inFields) text.start++;
  const offset = parseInteger(text);
  if (offset === null || offset < 0) throw new CommandError('the bit offset is invalid');
  return Number(offset) * (inFields ? width : 1);
}

function parseFieldWrites(call: Call): FieldWrite[] {
  const writes: FieldWrite[] = [];
  let overflow: FieldWrite['overflow'] = 'wrap';
  for (let i = 2; i < call.count; i++) {
    const action = call.oneOf(i, ['get', 'set', 'incrby', 'overflow']);
    if (action === 'overflow') {
      overflow = call.oneOf(++i, OVERFLOW_RULES);
      continue;
    }
    const [, sign, bits] = /^([iu])([1-9]\d?)$/i.exec(call.text(++i)) ?? [];
    if (/^[a-hj-tv-z]\d+$/i.test(call.text(i))) throw call.unknownOption(i);
    const [signed, width] = [sign?.toLowerCase() === 'i', Number(bits)];
    if (!(width <= (signed ? 64 : 63))) throw new CommandError('the type of a bit field is invalid');
    const offset = parseFieldOffset(call.arg(++i), width);
    if (action === 'get') continue;
    writes.push({
      adds: action === 'incrby',
      signed,
      width,
      offset,
      operand: BigInt(call.integer(++i)),
      overflow,
    });
  }
  return writes;
}

function writeField(
  { buffer, start }: Span,
  { adds, signed, width, offset, operand, overflow }: FieldWrite,
): void {
  const [first, last] = [start + byteOf(offset), start + byteOf(offset + width - 1)];
  const shift = BigInt(7 - ((offset + width - 1) % 8));
  let bytes = 0n;
  for (let at = first; at <= last; at++) bytes = (bytes << 8n) | BigInt(buffer[at]);
  const fit = (value: bigint): bigint =>
    signed ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value);
  const old = fit(bytes >> shift);
  let value = adds ? old + operand : signed ? operand : BigInt.asUintN(64, operand);
  if (fit(value) !== value) {
    if (overflow === 'fail') return;
    const most = (1n << BigInt(signed ? width - 1 : width)) - 1n;
    // A server's own subtraction overflows for a value near -2^63, which it then takes for too large.
    const isAbove = value > most || (!adds && most - value > MAX_INT64);
    if (overflow === 'sat') value = isAbove ? most : signed ? -most - 1n : 0n;
  }
  bytes ^= BigInt.asUintN(width, old ^ value) << shift;
  for (let at = last; at >= first; at--, bytes >>= 8n) buffer[at] = Number(bytes & 255n);
}

function bitop(call: Call): void {
  const name = call.oneOf(1, OPERATION_NAMES);
  const [first, ...others] = call.args(3).map((key) => call.db.key(key).expect(Kind.string).bytes());
  if (name === 'not' ? others.length > 0 : others.length === 0 && /diff|andor/.test(name))
    throw syntaxError();
  const length = others.reduce((longest, source) => Math.max(longest, source.length), first.length);
  const result = call.draft(2);
  const { buffer, start } = length > 0 ? result.pad(length) : new Span();
  const operation = BIT_OPERATIONS[name];
  const byteAt = (source: Span, i: number): number =>
    i < source.length ? source.buffer[source.start + i] : 0;
  for (let i = 0; i < length; i++) {
    let any = 0;
    let all = 255;
    let odd = 0;
    let several = 0;
    for (let source = 0; source < others.length; source++) {
      const byte = byteAt(others[source], i);
      several |= any & byte;
      any |= byte;
      all &= byte;
      odd ^= byte;
    }
    buffer[start + i] = operation(byteAt(first, i), any, all, odd, several);
  }
  result.commit();
}

export const BIT_COMMANDS: Handlers = {
  bitop,
  setbit(call) {
    const offset = call.number(2, 0);
    const on = call.number(3, 0, 1) === 1;
    setBit(
      call
        .key(1)
        .expect(Kind.string)
        .pad(byteOf(offset) + 1),
      offset,
      on,
    );
  },
  bitfield(call) {
    const writes = parseFieldWrites(call);
    const key = call.key(1).expect(Kind.string);
    for (const write of writes) writeField(key.pad(byteOf(write.offset + write.width - 1) + 1), write);
  },
};
