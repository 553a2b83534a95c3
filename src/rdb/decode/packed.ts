import type { Span } from '../../model/span.js';
import type { Feature } from '../../model/releases/features.js';
import { INT32, INT64, type Entries } from './entries.js';

/** Fills `entries` from a packed container. Returns what is wrong with it, if anything. */
export type Unpack = (packed: Span, entries: Entries, features: Set<Feature>) => string | undefined;

const END = 0xff;
const UNCOUNTED = 0xffff;

const uint16 = (bytes: Buffer, at: number): number => bytes[at] | (bytes[at + 1] << 8);
const int32 = (bytes: Buffer, at: number): number => uint16(bytes, at) | (uint16(bytes, at + 2) << 16);

/** Adds a little-endian integer of 1, 2, 3, 4 or 8 bytes. */
function pushInteger(entries: Entries, at: number, width: number): void {
  if (width === 8) return entries.push(at, INT64);
  let value = 0;
  for (let i = 0; i < width; i++) value = (value >>> 8) | (entries.buffer[at + i] << 24);
  entries.push(value >> (32 - 8 * width), INT32);
}

/** Entry sizes whose back-length older servers write one byte wider than newer ones. */
export const isDisputedEntrySize = (size: number): boolean =>
  size === 16383 || size === 2097151 || size === 268435455;

/** How many bytes the back-length at `at` takes, or 0 if it does not say `size`. */
function backLengthWidth(bytes: Buffer, at: number, size: number, features: Set<Feature>): number {
  let width = Math.ceil((32 - Math.clz32(size)) / 7);
  if (isDisputedEntrySize(size)) {
    if (bytes[at] === 0) width++;
    features.add(bytes[at] === 0 ? 'wide-back-length' : 'narrow-back-length');
  }
  for (let i = 0; i < width; i++) {
    if (bytes[at + i] !== (((size >>> (7 * (width - 1 - i))) & 127) | (i > 0 ? 128 : 0))) return 0;
  }
  return width;
}

const LISTPACK_INTEGER_WIDTHS = [2, 3, 4, 8];

export const unpackListpack: Unpack = ({ buffer, start, end }, entries, features) => {
  entries.reset(buffer);
  const last = end - 1;
  if (end - start < 7 || int32(buffer, start) !== end - start) return 'a listpack is not the size it says';
  if (buffer[last] !== END) return 'a listpack has no end mark';
  for (let at = start + 6; at < last;) {
    const first = buffer[at];
    let size: number;
    if (first < 0x80) {
      size = 1;
      entries.push(first, INT32);
    } else if (first < 0xc0) {
      size = 1 + (first & 63);
      entries.push(at + 1, at + size);
    } else if (first < 0xe0) {
      size = 2;
      entries.push((((first << 8) | buffer[at + 1]) << 19) >> 19, INT32);
    } else if (first < 0xf0) {
      size = 2 + (((first & 15) << 8) | buffer[at + 1]);
      entries.push(at + 2, at + size);
    } else if (first === 0xf0) {
      const length = int32(buffer, at + 1);
      if (length < 0 || length > last - at) return 'a listpack entry runs past the end';
      size = 5 + length;
      entries.push(at + 5, at + size);
    } else if (first <= 0xf4) {
      size = 1 + LISTPACK_INTEGER_WIDTHS[first - 0xf1];
      pushInteger(entries, at + 1, size - 1);
    } else return 'a listpack entry has an unknown encoding';
    at += size;
    if (at >= last) return 'a listpack entry runs past the end';
    const width = size < 128 ? Number(buffer[at] === size) : backLengthWidth(buffer, at, size, features);
    at += width;
    if (width === 0 || at > last) return 'a listpack entry has a wrong back-length';
  }
  const count = uint16(buffer, start + 4);
  return count === entries.count || count === UNCOUNTED ? undefined : 'a listpack has a wrong entry count';
};

const ZIPLIST_INTEGER_WIDTHS: Partial<Record<number, number>> = {
  0xfe: 1,
  0xc0: 2,
  0xf0: 3,
  0xd0: 4,
  0xe0: 8,
};

export const unpackZiplist: Unpack = ({ buffer, start, end }, entries) => {
  entries.reset(buffer);
  const last = end - 1;
  if (end - start < 11 || int32(buffer, start) !== end - start) return 'a ziplist is not the size it says';
  if (buffer[last] !== END) return 'a ziplist has no end mark';
  let previous = start + 10;
  for (let at = previous; at < last;) {
    if (buffer[at] === END) return 'a ziplist ends early';
    const wide = buffer[at] === 254;
    if ((wide ? int32(buffer, at + 1) : buffer[at]) !== at - previous)
      return 'a ziplist entry has a wrong back-link';
    previous = at;
    at += wide ? 5 : 1;
    const first = buffer[at++];
    if (first < 0xc0) {
      let length = first & 63;
      if (first >= 0x80) {
        length = at + 4 <= last ? buffer.readUInt32BE(at) : 0;
        at += 4;
      } else if (first >= 0x40) length = (length << 8) | buffer[at++];
      entries.push(at, (at += length));
    } else if (first >= 0xf1 && first <= 0xfd) {
      entries.push((first & 15) - 1, INT32);
    } else {
      const width = ZIPLIST_INTEGER_WIDTHS[first];
      if (!width) return 'a ziplist entry has an unknown encoding';
      pushInteger(entries, at, width);
      at += width;
    }
    if (at > last) return 'a ziplist entry runs past the end';
  }
  if (int32(buffer, start + 4) !== previous - start) return 'a ziplist points to a wrong last entry';
  const count = uint16(buffer, start + 8);
  return count === entries.count || count === UNCOUNTED ? undefined : 'a ziplist has a wrong entry count';
};

export const unpackZipmap: Unpack = ({ buffer, start, end }, entries) => {
  entries.reset(buffer);
  const last = end - 1;
  if (end - start < 3 || buffer[last] !== END) return 'a zipmap is empty or has no end mark';
  for (let at = start + 1; at < last;) {
    const isValue = entries.count % 2 === 1;
    let length = buffer[at++];
    if (length === END) return 'a zipmap ends early';
    if (length === 254) {
      length = int32(buffer, at);
      at += 4;
      if (length < 254) return 'a zipmap entry has an invalid length';
    }
    const unused = isValue ? buffer[at++] : 0;
    entries.push(at, at + length);
    at += length + unused;
    if (at > last) return 'a zipmap entry runs past the end';
  }
  return buffer[start] === 254 || 2 * buffer[start] === entries.count
    ? undefined
    : 'a zipmap has a wrong entry count';
};

export const unpackIntset: Unpack = ({ buffer, start, end }, entries) => {
  entries.reset(buffer);
  if (end - start <= 8) return 'an intset is empty';
  const width = int32(buffer, start);
  if (width !== 2 && width !== 4 && width !== 8) return 'an intset has an unknown width';
  if (8 + width * int32(buffer, start + 4) !== end - start) return 'an intset is not the size it says';
  for (let at = start + 8; at < end; at += width) {
    pushInteger(entries, at, width);
    const newest = entries.count - 1;
    if (newest > 0 && entries.integer(newest) <= entries.integer(newest - 1))
      return 'an intset is out of order';
  }
  return undefined;
};
