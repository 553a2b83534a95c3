import { MAX_UINT64 } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import type { Call, Handlers } from '../call.js';
import { CommandError } from '../errors.js';
import { parseUnsigned } from '../math/integers.js';
import { Kind, type Key } from '../store/key.js';
import { SparseArray } from '../store/sparse-array.js';

const LAST_INDEX = MAX_UINT64 - 1n;
const badIndex = (): CommandError => new CommandError('an array index is invalid');

function parseIndex(call: Call, at: number, last = LAST_INDEX): bigint {
  call.requireNoWord(at);
  const index = parseUnsigned(call.text(at));
  if (index === null || index > last) throw badIndex();
  return index;
}

const parseIndexes = (call: Call, step: number): bigint[] =>
  Array.from({ length: (call.count - 2) / step }, (_, i) => parseIndex(call, 2 + step * i));

const existingArray = (key: Key): SparseArray | null => key.expect(Kind.array).box<SparseArray>();
const arrayToWrite = (key: Key): SparseArray =>
  existingArray(key) ?? key.hold(Kind.array, new SparseArray(key.records));
const nextIndex = (array: SparseArray | null): bigint => (array?.cursor ?? -1n) + 1n;

/** Returns the array, and the last index written. */
function setFrom(key: Key, first: bigint, values: Span[]): [SparseArray, bigint] {
  const last = first + BigInt(values.length - 1);
  if (last > LAST_INDEX) throw badIndex();
  const array = arrayToWrite(key);
  values.forEach((value, i) => array.set(first + BigInt(i), value));
  return [array, last];
}

function deleteRanges(key: Key, ranges: bigint[][]): void {
  const array = existingArray(key);
  for (const [a, b] of ranges) array?.deleteRange(a < b ? a : b, a < b ? b : a);
  if (array?.count === 0) key.delete();
}

/** A ring that changes size keeps its newest unbroken run of items, renumbered from 0. */
function resizeRing(key: Key, ring: SparseArray, size: bigint): SparseArray {
  const { length, cursor } = ring;
  const hasWrapped = cursor !== null && cursor + 1n < length;
  if (length === 0n || size === length || (size > length && !hasWrapped)) return ring;
  const newest = cursor === null ? length - 1n : cursor % length;
  const itemOfAge = (age: bigint): Span | null => ring.get((newest - age + length) % length);
  let kept = 0n;
  while (kept < size && kept < length && itemOfAge(kept)) kept++;
  const resized = new SparseArray(key.records);
  for (let index = 0n; index < kept; index++) resized.set(index, itemOfAge(kept - 1n - index) as Span);
  resized.cursor = kept > 0n ? kept - 1n : null;
  return key.hold(Kind.array, resized);
}

export const ARRAY_COMMANDS: Handlers = {
  arset: (call) => void setFrom(call.key(1), parseIndex(call, 2), call.args(3)),
  armset(call) {
    call.requireGroups(2, 2);
    const indexes = parseIndexes(call, 2);
    const array = arrayToWrite(call.key(1));
    indexes.forEach((index, i) => array.set(index, call.arg(3 + 2 * i)));
  },
  ardel: (call) =>
    deleteRanges(
      call.key(1),
      parseIndexes(call, 1).map((index) => [index, index]),
    ),
  ardelrange(call) {
    call.requireGroups(2, 2);
    const ends = parseIndexes(call, 1);
    deleteRanges(
      call.key(1),
      ends.flatMap((end, i) => (i % 2 === 0 ? [[end, ends[i + 1]]] : [])),
    );
  },
  arinsert(call) {
    const key = call.key(1);
    const [array, last] = setFrom(key, nextIndex(existingArray(key)), call.args(2));
    array.cursor = last;
  },
  arring(call) {
    call.requireNoWord(2);
    call.number(2, 1);
    const size = BigInt(call.integer(2));
    const key = call.key(1);
    const ring = resizeRing(key, arrayToWrite(key), size);
    for (const value of call.args(3)) ring.set((ring.cursor = nextIndex(ring) % size), value);
  },
  arseek(call) {
    const next = parseIndex(call, 2, MAX_UINT64);
    const array = existingArray(call.key(1));
    if (array) array.cursor = next === 0n ? null : next - 1n;
  },
};
