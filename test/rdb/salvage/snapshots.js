import { crc64 } from '../../../dist/rdb/checksum/crc64.js';
import { seeded, times } from '../../support/random.js';

const length = (count) => (count < 64 ? Buffer.of(count) : Buffer.of(0x40 | (count >> 8), count & 255));
export const string = (text) => Buffer.concat([length(Buffer.from(text).length), Buffer.from(text)]);

export const stringKey = (name, value) => Buffer.concat([Buffer.of(0), string(name), string(value)]);
export const setKey = (name, members) =>
  Buffer.concat([Buffer.of(2), string(name), length(members.length), ...members.map(string)]);
export const aux = (name, value) => Buffer.concat([Buffer.of(250), string(name), string(value)]);

export function expiring(time, key) {
  const prefix = Buffer.alloc(9, 252);
  prefix.writeBigUInt64LE(BigInt(time), 1);
  return Buffer.concat([prefix, key]);
}

/** `count` keys named `PREFIX:N` from `first` on, with values of 40 to 240 bytes that `seed` decides. */
export function stringKeys(prefix, count, seed, first = 0) {
  const { bytes, below } = seeded(seed);
  return times(count, (i) => stringKey(`${prefix}:${first + i}`, bytes(20 + below(100)).toString('hex')));
}

export const SAVED_AT = 1_800_000_000_000;

/** A snapshot as Redis 7.0 writes it. `databases` has the keys for each number; `first` stands after each size hint. */
export function snapshotOf(databases, first = []) {
  const body = Buffer.concat([
    Buffer.from('REDIS0010'),
    aux('redis-ver', '7.0.15'),
    aux('ctime', String(SAVED_AT / 1000)),
    ...Object.entries(databases).flatMap(([db, keys]) => [
      Buffer.of(254, Number(db), 251),
      length(keys.length),
      length(0),
      ...first,
      ...keys,
    ]),
    Buffer.of(255),
  ]);
  const checksum = Buffer.alloc(8);
  checksum.writeBigUInt64LE(crc64(body));
  return Buffer.concat([body, checksum]);
}

/** `bytes` with what `filler` has from `start` to `end`, or with zeros. */
export function withBlock(bytes, { start, end }, filler = Buffer.alloc(end)) {
  const damaged = Buffer.from(bytes);
  filler.copy(damaged, start, start, end);
  return damaged;
}
