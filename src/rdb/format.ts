import type { ValueType } from '../model/dataset.js';
import { since, type Since } from '../model/target.js';

export const HEADER_SIZE = 9;
export const CHECKSUM_SIZE = 8;
export const FIRST_VERSION_WITH_CHECKSUM = 5;
export const FIRST_VALKEY_VERSION = 80;
export const LARGEST_DB = 2 ** 31 - 1;
const NEWEST_REDIS_VERSION = 14;
const NEWEST_VALKEY_VERSION = 80;

/** The version in a snapshot's first nine bytes, or null if they are not a header. */
export function parseHeader(bytes: Buffer): number | null {
  const [, redis, valkey] =
    /^(?:REDIS(\d{4})|VALKEY(\d{3}))/.exec(bytes.toString('latin1', 0, HEADER_SIZE)) ?? [];
  if (valkey) return Number(valkey) >= FIRST_VALKEY_VERSION ? Number(valkey) : null;
  // No server takes Valkey's version under Redis's name.
  return Number(redis) >= 1 && Number(redis) !== FIRST_VALKEY_VERSION ? Number(redis) : null;
}

/** Valkey's header has room for three digits. */
const isValkeyVersion = (version: number): boolean => version >= FIRST_VALKEY_VERSION && version < 1000;

export function headerText(version: number): string {
  const magic = isValkeyVersion(version) ? 'VALKEY' : 'REDIS';
  return magic + String(version).padStart(HEADER_SIZE - magic.length, '0');
}

export const isKnownVersion = (version: number): boolean =>
  version <= NEWEST_REDIS_VERSION || version === NEWEST_VALKEY_VERSION;

export const Opcode = {
  enterpriseRamLru: 107,
  enterpriseSlot: 121,
  dragonflyKeyFlags: 220,
  /** Slot import in Valkey. */
  keyMetadata: 243,
  slotInfo: 244,
  functionLibrary: 245,
  functionLibraryPreRelease: 246,
  moduleData: 247,
  idle: 248,
  frequency: 249,
  aux: 250,
  sizeHint: 251,
  expiryMilliseconds: 252,
  expirySeconds: 253,
  selectDb: 254,
  end: 255,
} as const;

/** Which meaning the ids that servers disagree on have. */
export type Dialect = 'redis' | 'valkey' | 'dragonfly';

export const dialectOf = (version: number): Dialect => (isValkeyVersion(version) ? 'valkey' : 'redis');

const NO_TARGET = '-';

// Name: type byte, the type clients see, the first servers that read it, and the dialects it belongs to.
const LAYOUT_ROWS = {
  string: [0, 'string', '1.0'],
  list: [1, 'list', '1.0'],
  set: [2, 'set', '1.0'],
  'zset-text-scores': [3, 'zset', '1.2'],
  hash: [4, 'hash', '2.0'],
  zset: [5, 'zset', '4.0'],
  module: [7, 'module', '4.0'],
  'hash-zipmap': [9, 'hash', '2.0'],
  'list-ziplist': [10, 'list', '2.2'],
  intset: [11, 'set', '2.2'],
  'zset-ziplist': [12, 'zset', '2.4'],
  'hash-ziplist': [13, 'hash', '2.6'],
  'quicklist-ziplist': [14, 'list', '3.2'],
  'stream-1': [15, 'stream', '5.0'],
  'hash-listpack': [16, 'hash', '7.0'],
  'zset-listpack': [17, 'zset', '7.0'],
  quicklist: [18, 'list', '7.0'],
  'stream-2': [19, 'stream', '7.0'],
  'set-listpack': [20, 'set', '7.2'],
  'stream-3': [21, 'stream', '7.2'],
  'hash-expiring-pre-release': [22, 'hash', '7.4', 'redis'],
  'hash-expiring-valkey': [22, 'hash', '-/9.0', 'valkey'],
  'hash-listpack-expiring-pre-release': [23, 'hash', '7.4', 'redis'],
  'hash-expiring': [24, 'hash', '7.4', 'redis'],
  'hash-listpack-expiring': [25, 'hash', '7.4', 'redis'],
  'stream-4': [26, 'stream', '8.6', 'redis'],
  'stream-5': [27, 'stream', '8.8', 'redis'],
  array: [28, 'array', '8.8', 'redis'],
  'dragonfly-json': [30, 'module', NO_TARGET, 'dragonfly'],
  'dragonfly-hash': [31, 'hash', NO_TARGET, 'dragonfly'],
  'dragonfly-set': [32, 'set', NO_TARGET, 'dragonfly'],
  'dragonfly-bloom': [33, 'module', NO_TARGET, 'dragonfly'],
  'dragonfly-chunked-bloom': [34, 'module', NO_TARGET, 'dragonfly'],
  'dragonfly-count-min': [35, 'module', NO_TARGET, 'dragonfly'],
  'dragonfly-top-k': [36, 'module', NO_TARGET, 'dragonfly'],
  'dragonfly-cuckoo': [37, 'module', NO_TARGET, 'dragonfly'],
  'keydb-cron': [64, 'module', NO_TARGET, 'redis'],
} satisfies Record<string, [number, ValueType, string, Dialect?]>;

export type LayoutName = keyof typeof LAYOUT_ROWS;

/** One way to store a value. */
export interface Layout {
  name: LayoutName;
  rdbType: number;
  type: ValueType;
  since: Since;
  dialect: Dialect | undefined;
}

export const LAYOUTS = Object.fromEntries(
  Object.entries(LAYOUT_ROWS).map(([name, [rdbType, type, first, dialect]]) => [
    name,
    { name, rdbType, type, since: since(first), dialect },
  ]),
) as Record<LayoutName, Layout>;

const tables: Partial<Record<Dialect, LayoutTable>> = {};

/** A layout for each of the 256 type bytes, where the dialect has one. */
export type LayoutTable = readonly (Layout | undefined)[];

export const layoutsOf = (dialect: Dialect): LayoutTable => (tables[dialect] ??= buildTable(dialect));

function buildTable(dialect: Dialect): LayoutTable {
  const layouts = new Array<Layout | undefined>(256).fill(undefined);
  for (const layout of Object.values(LAYOUTS)) {
    if ((layout.dialect ?? dialect) === dialect) layouts[layout.rdbType] = layout;
  }
  return layouts;
}

/** Things besides value layouts that only some servers load. */
export const TRAITS = {
  'wide-back-length': 'a listpack entry in the form used before Redis 8.8 and Valkey 9.1',
  'narrow-back-length': 'a listpack entry in the form used from Redis 8.8 and Valkey 9.1 on',
  'dead-stream-node': 'a stream node whose entries are all deleted',
  'pre-release-function': 'a function library in the format of the Redis 7.0 release candidates',
  'foreign-opcode': 'records that only Dragonfly or Redis Enterprise reads',
  'member-expiry': 'members that expire, which only KeyDB and Dragonfly have',
} as const;

export type Trait = keyof typeof TRAITS;
