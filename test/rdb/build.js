// Builds snapshots byte by byte. Nothing here comes from the code under test.
import lzfjs from 'lzfjs';

/** Joins byte values, text, buffers and arrays of them. */
export const bytes = (...parts) =>
  Buffer.concat(
    parts.flat(Infinity).map((part) => (typeof part === 'number' ? Buffer.of(part) : Buffer.from(part))),
  );

export const little = (width, value) =>
  Buffer.from(Array.from({ length: width }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n)));
export const big = (width, value) => little(width, value).reverse();
export const double = (value) => Buffer.from(Float64Array.of(value).buffer);

export function len(value) {
  if (value < 64) return bytes(Number(value));
  if (value < 16384) return big(2, 0x4000 | Number(value));
  return value < 2 ** 32 ? bytes(0x80, big(4, value)) : bytes(0x81, big(8, value));
}

export const str = (content) => bytes(len(bytes(content).length), content);
export const intStr = (width, value) => bytes(0xc0 + Math.log2(width), little(width, value));
export const counted = (items) => bytes(len(items.length), items);

export function lzfStr(content) {
  const packed = Buffer.from(lzfjs.compress(bytes(content)));
  return bytes(0xc3, len(packed.length), len(bytes(content).length), packed);
}

const isInteger = (item) => typeof item === 'number' || typeof item === 'bigint';
const fits = (bits, value) => BigInt.asIntN(bits, BigInt(value)) === BigInt(value);

function listpackBody(item) {
  if (!isInteger(item)) {
    const { length } = bytes(item);
    if (length < 64) return bytes(0x80 | length, item);
    return length < 4096 ? bytes(big(2, 0xe000 | length), item) : bytes(0xf0, little(4, length), item);
  }
  if (item >= 0 && item < 128) return bytes(Number(item));
  if (fits(13, item)) return big(2, 0xc000 | (Number(item) & 0x1fff));
  const index = [16, 24, 32, 64].findIndex((bits) => fits(bits, item));
  return bytes(0xf1 + index, little([2, 3, 4, 8][index], item));
}

function backLength(size, wide) {
  const groups = [];
  for (let rest = size; rest > 0; rest >>= 7) groups.unshift(rest & 127);
  if (wide && size === 16383) groups.unshift(0);
  return groups.map((group, i) => (i > 0 ? group | 128 : group));
}

/** Numbers become integer entries. `wide` is the back-length rule before Redis 8.8. */
export function listpack(items, { wide = true, count = Math.min(items.length, 65535) } = {}) {
  const body = bytes(items.map(listpackBody).map((entry) => [entry, backLength(entry.length, wide)]));
  return bytes(little(4, body.length + 7), little(2, count), body, 0xff);
}

function ziplistBody(item) {
  if (!isInteger(item)) return str(item);
  if (item >= 0 && item <= 12) return bytes(0xf1 + Number(item));
  const width = [1, 2, 3, 4, 8].find((each) => fits(8 * each, item));
  return bytes({ 1: 0xfe, 2: 0xc0, 3: 0xf0, 4: 0xd0, 8: 0xe0 }[width], little(width, item));
}

export function ziplist(items) {
  let previous = 0;
  const body = bytes(
    items.map((item) => {
      const entry = bytes(previous < 254 ? previous : [254, little(4, previous)], ziplistBody(item));
      previous = entry.length;
      return entry;
    }),
  );
  const header = [
    little(4, body.length + 11),
    little(4, body.length + 10 - previous),
    little(2, items.length),
  ];
  return bytes(header, body, 0xff);
}

/** Each pair may name a number of unused bytes after its value. */
export function zipmap(pairs) {
  const size = ({ length }) => (length < 254 ? length : [254, little(4, length)]);
  const entry = ([name, value, unused = 0]) => [
    size(name),
    name,
    size(value),
    unused,
    value,
    Buffer.alloc(unused),
  ];
  return bytes(pairs.length, pairs.map(entry), 0xff);
}

export const intset = (width, values) =>
  bytes(
    little(4, width),
    little(4, values.length),
    values.map((value) => little(width, value)),
  );

const rawId = ([milliseconds, sequence]) => bytes(big(8, milliseconds), big(8, sequence));

/** `entries` are `{ id, fields, deleted }`. The first gives the node its id and shared names. */
export function streamNode(entries, alter = (items) => items) {
  const base = entries[0].id;
  const everyOther = (fields, from) => fields.filter((_, i) => i % 2 === from);
  const names = everyOther(entries[0].fields, 0);
  const items = entries.flatMap(({ id, fields, deleted }) => {
    const shares = String(everyOther(fields, 0)) === String(names);
    const body = shares ? everyOther(fields, 1) : [fields.length / 2, ...fields];
    const offsets = id.map((part, i) => BigInt.asIntN(64, BigInt(part) - BigInt(base[i])));
    return [(deleted ? 1 : 0) | (shares ? 2 : 0), ...offsets, ...body, 3 + body.length];
  });
  const dead = entries.filter(({ deleted }) => deleted).length;
  const all = [entries.length - dead, dead, names.length, ...names, 0, ...items];
  return bytes(str(rawId(base)), str(listpack(alter(all))));
}

function streamGroup(revision, { name = 'g', pending = [], consumers = [], released = [] }) {
  const consumer = ([label, ids]) => [
    str(label),
    little(8, 2000),
    revision >= 3 ? little(8, 1500) : [],
    counted(ids.map(rawId)),
  ];
  return bytes(
    [str(name), len(5), len(1), revision >= 2 ? len(1) : []],
    counted(pending.map((id) => [rawId(id), little(8, 1000), len(2)])),
    counted(consumers.map(consumer)),
    revision >= 5 ? counted(released.map(rawId)) : [],
  );
}

export function stream(revision, { nodes, length, lastId, groups = [], idmp = [100, 100], producers = [] }) {
  const producer = (name) => [str(name), counted([[str('token'), len(5), len(1)]])];
  return bytes(
    [counted(nodes), len(length), lastId.map(len)],
    revision >= 2 ? [5, 1, 5, 2, 9].map(len) : [],
    counted(groups.map((group) => streamGroup(revision, group))),
    revision >= 4 ? [idmp.map(len), counted(producers.map(producer)), len(3), len(4)] : [],
  );
}

export function moduleId(name, encodingVersion) {
  const alphabet = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';
  const bits = [...name].reduce((sum, letter) => (sum << 6n) | BigInt(alphabet.indexOf(letter)), 0n);
  return len((bits << 10n) | BigInt(encodingVersion));
}

export const key = (type, name, ...value) => bytes(type, str(name), value);
export const aux = (name, value) => bytes(250, str(name), str(value));
export const select = (db) => bytes(254, len(db));
export const expiry = (milliseconds) => bytes(252, little(8, milliseconds));
export const library = (code) => bytes(245, str(code));

/** CRC-64/Jones from its definition, a bit at a time. */
export function bitwiseCrc(content) {
  let [high, low] = [0, 0];
  for (const byte of content) {
    low ^= byte;
    for (let bit = 0; bit < 8; bit++) {
      const carry = -(low & 1);
      low = ((low >>> 1) | (high << 31)) ^ (carry & 0xac4bc9b5);
      high = (high >>> 1) ^ (carry & 0x95ac9329);
    }
  }
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

export const header = (version) =>
  version >= 80 ? `VALKEY${String(version).padStart(3, '0')}` : `REDIS${String(version).padStart(4, '0')}`;

export function snapshot(records, version = 14) {
  const body = bytes(header(version), records, 0xff);
  return version < 5 ? body : bytes(body, little(8, bitwiseCrc(body)));
}

/** A copy with some bytes replaced. A negative offset counts from the end. */
export function patched(original, offset, ...replacement) {
  const copy = Buffer.from(original);
  bytes(replacement).copy(copy, offset < 0 ? copy.length + offset : offset);
  return copy;
}
