// Finds the keys that a merged dataset has more than once, and decides which copy stays.
//
// 1. One pass takes an 8-byte fingerprint of each database and name. If none repeats, there is no conflict.
// 2. Otherwise a second pass sets aside the names that may have a repeated fingerprint, in partitions that
//    overflow to a temporary file.
// 3. The names of one partition at a time are compared byte for byte. Only this step decides anything, so
//    equal fingerprints cost time and never a key.
//
// What remains is one bit for each key, by its ordinal: its place in the order that the passes deliver.
import type { KeyInfo } from '../../model/dataset.js';
import { Fingerprint } from '../../model/hash.js';
import { DuplicateFinder } from '../../rdb/decode/duplicates.js';
import type { ConflictRule } from '../options.js';
import { BitSet } from './bit-set.js';
import { NamePartitions, type KeyCopy, type NameRecords } from './name-partitions.js';

const MOST_LISTED = 1000;
const SUSPECT_BITS_FOR_A_KEY = 8;
const NONE = -1;

export interface KeyConflict {
  /** After mapping. */
  db: number;
  name: Buffer;
  kept: KeyCopy;
  dropped: KeyCopy;
}

export interface KeyConflicts {
  /** The keys that have more than one copy. */
  count: number;
  /** Those of them whose kept copy has expired, although another has not. */
  expiredKept: number;
  /** The first 1,000 found. */
  listed: KeyConflict[];
  /** The ordinals of the copies to leave out. */
  dropped: BitSet;
}

/** Goes over every key, always in the same order. `key.db` is mapped, and `storedDb` is not. */
export type KeyPass = (visit: (key: KeyInfo, input: number, storedDb: number) => void) => void;

/** Returns the number of keys, and a test that passes every name in conflict and few others; null if none is. */
function findSuspects(pass: KeyPass): { keys: number; isSuspect: ((high: number) => boolean) | null } {
  const finder = new DuplicateFinder();
  try {
    let keys = 0;
    pass(({ name, db }) => {
      keys++;
      finder.add(name, db, 0);
    });
    const size = Math.min(SUSPECT_BITS_FOR_A_KEY * keys, 2 ** 32);
    const suspects = new BitSet(size);
    let found = false;
    finder.forEachRepeat((high) => {
      found = true;
      suspects.add((high >>> 0) % size);
    });
    return { keys, isSuspect: found ? (high) => suspects.has((high >>> 0) % size) : null };
  } finally {
    finder.reset();
  }
}

/** For each record, the first record with the same database and name. */
function firstsOf(records: NameRecords): Int32Array {
  const mask = -1 >>> Math.clz32(2 * records.count + 1);
  const table = new Int32Array(mask + 1).fill(NONE);
  const firsts = new Int32Array(records.count);
  for (let record = 0; record < records.count; record++) {
    let slot = records.hash(record) & mask;
    while (table[slot] !== NONE && !records.isSameKey(table[slot], record)) slot = (slot + 1) & mask;
    if (table[slot] === NONE) table[slot] = record;
    firsts[record] = table[slot];
  }
  return firsts;
}

function resolvePartition(records: NameRecords, rule: ConflictRule, conflicts: KeyConflicts): void {
  const firsts = firstsOf(records);
  // These are indexed by a key's first record.
  const winners = firsts.slice();
  const counted = new BitSet(records.count);
  const countedAsExpired = new BitSet(records.count);
  firsts.forEach((first, record) => {
    if (record === first) return;
    const [copy, best] = [records.copy(record), records.copy(winners[first])];
    const order = copy.input - best.input || copy.storedDb - best.storedDb;
    if (rule === 'last' ? order > 0 : order < 0) winners[first] = record;
  });
  firsts.forEach((first, record) => {
    if (record === winners[first]) return;
    const [kept, dropped] = [records.copy(winners[first]), records.copy(record)];
    conflicts.dropped.add(records.ordinal(record));
    if (kept.hasExpired && !dropped.hasExpired && countedAsExpired.add(first)) conflicts.expiredKept++;
    if (counted.add(first) && conflicts.count++ < MOST_LISTED)
      conflicts.listed.push({ ...records.key(record), kept, dropped });
  });
}

/**
 * Copies rank by their input, and within one input by the database that they were stored in. Under `fail` they
 * are ranked as for `first`, for the caller to refuse. `now` is in Unix milliseconds.
 */
export function findKeyConflicts(pass: KeyPass, rule: ConflictRule, now: number): KeyConflicts {
  const { keys, isSuspect } = findSuspects(pass);
  const conflicts: KeyConflicts = { count: 0, expiredKept: 0, listed: [], dropped: new BitSet(keys) };
  if (!isSuspect) return conflicts;
  const partitions = new NamePartitions();
  try {
    const fingerprint = new Fingerprint();
    let ordinal = 0;
    pass((key, input, storedDb) => {
      fingerprint.compute(key.name);
      const high = fingerprint.halves[0];
      const hasExpired = key.expiresAt !== null && key.expiresAt < now;
      if (isSuspect(high)) partitions.add(high, ordinal, key, { input, storedDb, hasExpired });
      ordinal++;
    });
    for (const records of partitions) resolvePartition(records, rule, conflicts);
  } finally {
    partitions.close();
  }
  conflicts.listed.sort((a, b) => a.db - b.db || a.name.compare(b.name));
  return conflicts;
}
