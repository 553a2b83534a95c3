import type { Allocator } from '../../model/analysis.js';
import { parseTarget, type Target } from '../../model/target.js';

/** How one release lays data out on a 64-bit machine, and how much of that MEMORY USAGE reports. */
export interface MemoryModel {
  name: string;
  /** The allocator of the release's commonest build. */
  allocator: Allocator;
  /** Whether a key's name and expiry lie apart from its object, or in it as Redis or Valkey puts them. */
  keys: 'separate' | 'redis' | 'valkey';
  /** A string shares its object's allocation up to this length. */
  embeddedLength: number;
  /** An embedded string takes the place of the object's pointer. */
  reusesPointer: boolean;
  packing: 'ziplist' | 'listpack';
  /** Whether short lists, and small sets of text, are one listpack. */
  packsListsAndSets: boolean;
  /** Scores in a listpack have 17 digits, not the fewest that read back. */
  longScores: boolean;
  /** `dict` chains its entries; `hashtable` keeps seven in each bucket of 64 bytes. */
  table: 'dict' | 'hashtable';
  /** A set's member needs an entry only if its bucket is taken. */
  bareMembers: boolean;
  /** A hash field holds its value in the same allocation, if both are short. */
  embedsFields: boolean;
  /** A skiplist node holds its member. */
  embedsMembers: boolean;
  /** On load, a hash's table is sized for all its fields, not for those that are still to come. */
  sizesWholeHash: boolean;
  /** A command with many items sizes the table for them first. */
  sizesTablesForCommands: boolean;
  fieldExpiry: 'redis' | 'valkey' | null;
  /** MEMORY USAGE counts a packed block by its length, not by its allocation. */
  reportsPackedLength: boolean;
  /** MEMORY USAGE reads a counter that the value keeps, rather than walking it. */
  countsAllocations: boolean;
  /** MEMORY USAGE measures a radix tree, rather than guessing from the number of its nodes. */
  measuresRadixTrees: boolean;
  /** Bytes that a cluster node adds to each key, or `tables` if it has a table for each slot. */
  slotIndex: number | 'tables';
  /** The sizes of the C structures that differ. */
  sizeOf: Record<
    | 'table'
    | 'keysMetadata'
    | 'expiriesMetadata'
    | 'quicklist'
    | 'quicklistNode'
    | 'listpackEx'
    | 'radixTree'
    | 'stream'
    | 'group'
    | 'consumer'
    | 'pendingEntry',
    number
  >;
}

type Changes = Partial<Omit<MemoryModel, 'sizeOf'>> & { sizeOf?: Partial<MemoryModel['sizeOf']> };

const derive = (from: MemoryModel, changes: Changes): MemoryModel => ({
  ...from,
  ...changes,
  sizeOf: { ...from.sizeOf, ...changes.sizeOf },
});

const REDIS_6_2: MemoryModel = {
  name: 'redis-6.2',
  allocator: 'bundled',
  keys: 'separate',
  embeddedLength: 44,
  reusesPointer: false,
  packing: 'ziplist',
  packsListsAndSets: false,
  longScores: true,
  table: 'dict',
  bareMembers: false,
  embedsFields: false,
  embedsMembers: false,
  sizesWholeHash: false,
  sizesTablesForCommands: false,
  fieldExpiry: null,
  reportsPackedLength: true,
  countsAllocations: false,
  measuresRadixTrees: false,
  // A radix tree of all names. This is typical; the true figure depends on what the names share.
  slotIndex: 48,
  sizeOf: {
    table: 96,
    keysMetadata: 0,
    expiriesMetadata: 0,
    quicklist: 40,
    quicklistNode: 32,
    listpackEx: 0,
    radixTree: 24,
    stream: 40,
    group: 32,
    consumer: 24,
    pendingEntry: 24,
  },
};

const REDIS_7_0 = derive(REDIS_6_2, {
  name: 'redis-7.0',
  // It is the release of Debian 12 and Ubuntu 24.04.
  allocator: 'system',
  packing: 'listpack',
  reportsPackedLength: false,
  slotIndex: 16,
  sizeOf: { table: 56, quicklistNode: 40, stream: 80, group: 40 },
});

const REDIS_7_2 = derive(REDIS_7_0, {
  name: 'redis-7.2',
  allocator: 'bundled',
  packsListsAndSets: true,
  longScores: false,
  bareMembers: true,
  sizesTablesForCommands: true,
  sizeOf: { consumer: 32 },
});

const REDIS_7_4 = derive(REDIS_7_2, {
  name: 'redis-7.4',
  fieldExpiry: 'redis',
  slotIndex: 'tables',
  sizeOf: { keysMetadata: 8, expiriesMetadata: 8, listpackEx: 32 },
});

const REDIS_8_6 = derive(REDIS_7_4, {
  name: 'redis-8.6',
  keys: 'redis',
  embedsFields: true,
  embedsMembers: true,
  sizesWholeHash: true,
  reportsPackedLength: true,
  countsAllocations: true,
  measuresRadixTrees: true,
  sizeOf: {
    keysMetadata: 40,
    quicklist: 48,
    listpackEx: 24,
    radixTree: 32,
    stream: 160,
    group: 56,
    pendingEntry: 64,
  },
});

const REDIS_8_8 = derive(REDIS_8_6, { name: 'redis-8.8', sizeOf: { group: 64 } });

const VALKEY_9_0 = derive(REDIS_7_2, {
  name: 'valkey-9.0',
  keys: 'valkey',
  table: 'hashtable',
  embedsFields: true,
  fieldExpiry: 'valkey',
  measuresRadixTrees: true,
  slotIndex: 'tables',
  sizeOf: { table: 72, keysMetadata: 16, expiriesMetadata: 16, radixTree: 32 },
});

const VALKEY_9_1 = derive(VALKEY_9_0, {
  name: 'valkey-9.1',
  embeddedLength: 116,
  reusesPointer: true,
  embedsMembers: true,
  sizeOf: { table: 80 },
});

/** Each model serves from the release named here up to the next row of its family. */
const SERVES_FROM: [first: string, model: MemoryModel][] = [
  ['redis-2.8', REDIS_6_2],
  ['redis-7.0', REDIS_7_0],
  ['redis-7.2', REDIS_7_2],
  ['redis-7.4', REDIS_7_4],
  ['redis-8.2', REDIS_8_6],
  ['redis-8.8', REDIS_8_8],
  ['valkey-7.2', REDIS_7_2],
  ['valkey-8.1', VALKEY_9_0],
  ['valkey-9.1', VALKEY_9_1],
];

/** The target's own model, or else that of the release which is built most like it. */
export function modelFor({ family, release }: Target): MemoryModel {
  const row = SERVES_FROM.findLast(([name]) => {
    const first = parseTarget(name);
    return first.family === family && first.release <= release;
  });
  return row?.[1] ?? REDIS_6_2;
}
