// What an analysis finds. All memory is in bytes, and unless a field says otherwise it is a sum of what
// MEMORY USAGE gives for each key.
import type { ValueType } from './dataset.js';
import type { JsonBytes } from './text.js';

/** As OBJECT ENCODING names them, but for `module`. */
export type Encoding =
  | 'int'
  | 'embstr'
  | 'raw'
  | 'listpack'
  | 'listpackex'
  | 'ziplist'
  | 'intset'
  | 'hashtable'
  | 'skiplist'
  | 'quicklist'
  | 'stream'
  | 'sliced-array'
  | 'module';

/** The servers' own jemalloc has size classes of 24, 40 and 56 bytes. The one that distributions link lacks them. */
export const ALLOCATORS = ['bundled', 'system'] as const;
export type Allocator = (typeof ALLOCATORS)[number];

/** Some keys, and what they take. */
export interface Usage {
  keys: number;
  /** Bytes. */
  memory: number;
}

/** The server that the figures are for. */
export interface ModelledServer {
  /** Such as `redis-7.4`. */
  release: string;
  /** `default` if no target was named and the input does not say who wrote it. */
  chosenBy: 'target' | 'writer' | 'default';
  /** The release whose structures were modelled. Where it is not `release`, it stands in for it. */
  model: string;
  allocator: Allocator;
  clusterMode: boolean;
}

export interface Prefix extends Usage {
  /**
   * The start of the keys' names, with unprintable bytes escaped and `*` for ids and for names too many to list.
   * Unless it ends in a separator, it is the whole name.
   */
  prefix: string;
  /** The keys that have no expiry. */
  neverExpiring: Usage;
  /** Their share of `memory`, from 0 to 1. */
  neverExpiringShare: number;
  /** True if some keys of a named prefix may have been counted under the `*` beside it. */
  approximate: boolean;
  /** Largest first. If there are any, they add up to this one. */
  children: Prefix[];
}

export interface KeySummary {
  db: number;
  key: JsonBytes;
  /** True if `key` is only the start of a very long name. */
  keyIsCut: boolean;
  type: ValueType;
  encoding: Encoding;
  /** Bytes. */
  memory: number;
  /** Items, fields, members or entries. A string or a module's value is one. */
  elements: number;
  /** Unix milliseconds. */
  expiresAt: number | null;
  /** Seconds between its last use and the save. */
  idleSeconds: number | null;
  /** The logarithmic counter of uses, 0 to 255, as OBJECT FREQ gives it. */
  frequency: number | null;
}

/** What a server with an LRU or LFU policy saved about the use of its keys. */
export interface Access {
  /** The most often used, or without frequencies the most recently used. */
  hottest: KeySummary[];
  /** Keys that had been idle for at least that long at the save. A month is 30 days. Null without LRU data. */
  idle: { day: Usage; week: Usage; month: Usage } | null;
  /** Keys whose counter lies in each range, both ends included. Null without LFU data. */
  frequencies: (Usage & { from: number; to: number })[] | null;
  /** Keys with neither, such as those that a log wrote. */
  unrecorded: Usage;
}

/** A short time in which far more keys expire than in the minutes around it. */
export interface Burst extends Usage {
  /** Unix milliseconds: the start of its first second. */
  at: number;
  /** Its length in seconds. */
  seconds: number;
  /** True if the figures may be too low. */
  approximate: boolean;
}

export interface Expiry {
  /** Unix milliseconds: the moment that `expired` and `histogram` count from. */
  from: number;
  never: Usage;
  expired: Usage;
  /** Keys that expire in less than `withinSeconds` and are in no earlier row. The last row has no limit. */
  histogram: (Usage & { withinSeconds: number | null })[];
  /** Largest first. */
  bursts: Burst[];
}

export interface HashTag extends Usage {
  /** The text between the braces, with unprintable bytes escaped. */
  tag: string;
  slot: number;
  /** True if the figures may be too low. */
  approximate: boolean;
}

export interface SlotSkew {
  /** How many slots hold a key. */
  usedSlots: number;
  /** The memory of the largest slot over the average of the used ones. */
  skew: number;
  largestSlots: (Usage & { slot: number })[];
  /** All slots in ranges of equal length, both ends included. */
  ranges: (Usage & { from: number; to: number })[];
  /** The keys that have a hash tag. */
  tagged: Usage;
  largestTags: HashTag[];
}

export interface Analysis {
  server: ModelledServer;
  keys: number;
  /** The bytes by which `used_memory` exceeds an empty server's. */
  memory: number;
  /** The bytes that MEMORY USAGE gives, over all keys. The breakdowns add up to this. */
  keyMemory: number;
  databases: (Usage & { db: number })[];
  types: (Usage & { type: ValueType })[];
  encodings: (Usage & { type: ValueType; encoding: Encoding })[];
  prefixes: Prefix[];
  largestByMemory: KeySummary[];
  /** Of the keys that hold a collection. */
  largestByElements: KeySummary[];
  /** Null if no key has LRU or LFU data. */
  access: Access | null;
  expiry: Expiry;
  /** Null unless the data is a cluster's, or one of its first 100,000 keys has a hash tag. */
  cluster: SlotSkew | null;
  /** Keys of modules, and all the modules' data. It is counted by the bytes that it is stored in. */
  modules: Usage;
  /** Keys whose type, or whose fields' expiry, the server lacks. */
  unsupportedKeys: number;
}
