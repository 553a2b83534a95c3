import type { ValueType } from '../dataset.js';
import { isWithin, releases, type Releases, type Since, type Target } from '../target.js';
import { accepts, type Feature } from './features.js';

/** Which meaning the ids that servers disagree on have. */
export type Dialect = 'redis' | 'valkey' | 'dragonfly';

const NO_TARGET = '-';

// Name: type byte, the type clients see, the releases that write it, and the dialect it belongs to.
// A release reads every layout that it or an earlier one of its family wrote.
const LAYOUT_ROWS = {
  string: [0, 'string', '1.0'],
  list: [1, 'list', '1.0..3.2'],
  set: [2, 'set', '1.0'],
  'zset-text-scores': [3, 'zset', '1.2..4.0'],
  hash: [4, 'hash', '2.0'],
  zset: [5, 'zset', '4.0'],
  module: [7, 'module', '4.0'],
  'hash-zipmap': [9, 'hash', '2.0..2.6'],
  'list-ziplist': [10, 'list', '2.2..3.2'],
  intset: [11, 'set', '2.2'],
  'zset-ziplist': [12, 'zset', '2.4..7.0'],
  'hash-ziplist': [13, 'hash', '2.6..7.0'],
  'quicklist-ziplist': [14, 'list', '3.2..7.0'],
  'stream-1': [15, 'stream', '5.0..7.0'],
  'hash-listpack': [16, 'hash', '7.0'],
  'zset-listpack': [17, 'zset', '7.0'],
  quicklist: [18, 'list', '7.0'],
  'stream-2': [19, 'stream', '7.0..7.2'],
  'set-listpack': [20, 'set', '7.2'],
  'stream-3': [21, 'stream', '7.2..8.6'],
  'hash-expiring-pre-release': [22, 'hash', '7.4..7.4', 'redis'],
  'hash-expiring-valkey': [22, 'hash', '-/9.0', 'valkey'],
  'hash-listpack-expiring-pre-release': [23, 'hash', '7.4..7.4', 'redis'],
  'hash-expiring': [24, 'hash', '7.4', 'redis'],
  'hash-listpack-expiring': [25, 'hash', '7.4', 'redis'],
  'stream-4': [26, 'stream', '8.6..8.8', 'redis'],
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
  /** The first releases that read it. */
  since: Since;
  writtenBy: Releases;
  dialect: Dialect | undefined;
}

export const LAYOUTS = Object.fromEntries(
  Object.entries(LAYOUT_ROWS).map(([name, [rdbType, type, writers, dialect]]) => {
    const writtenBy = releases(writers);
    return [name, { name, rdbType, type, since: writtenBy.since, writtenBy, dialect }];
  }),
) as Record<LayoutName, Layout>;

export const readsLayout = (target: Target, { since }: Layout): boolean =>
  isWithin(target, { since, until: {} });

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

/** The opcodes that a release writes if it has the feature. */
const FEATURE_OPCODES: [Feature, number][] = [
  ['aux-fields', Opcode.aux],
  ['size-hints', Opcode.sizeHint],
  ['access-data', Opcode.idle],
  ['access-data', Opcode.frequency],
  ['module-data', Opcode.moduleData],
  ['functions', Opcode.functionLibrary],
  ['key-metadata', Opcode.keyMetadata],
  ['slot-import', Opcode.keyMetadata],
];

/**
 * What a release puts in a snapshot of its own. Tools that write snapshots, kvtool among them, may name a
 * release and still use older layouts that it reads.
 */
export function writtenBy(writer: Target): { layouts: Set<Layout>; opcodes: Set<number> } {
  const opcodes = new Set<number>([Opcode.expiryMilliseconds, Opcode.selectDb, Opcode.end]);
  for (const [feature, opcode] of FEATURE_OPCODES) if (accepts(writer, feature)) opcodes.add(opcode);
  // Valkey reads slot hints in this form, and writes its own as aux fields.
  if (writer.family === 'redis' && accepts(writer, 'slot-info')) opcodes.add(Opcode.slotInfo);
  const layouts = Object.values(LAYOUTS).filter((layout) => isWithin(writer, layout.writtenBy));
  return { layouts: new Set(layouts), opcodes };
}
