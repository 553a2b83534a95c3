// What the writers do with data that a target cannot hold. Which target that is, model/releases says.
import {
  functionLibraryName,
  type KeyInfo,
  type OpaqueValue,
  type StreamState,
  type ValueType,
} from '../model/dataset.js';
import type { Int64 } from '../model/numbers.js';
import {
  accepts,
  FEATURES,
  latestFieldExpiry,
  TYPE_FEATURES,
  type Feature,
} from '../model/releases/features.js';
import { libraryNeeds } from '../model/releases/libraries.js';
import { moduleObstacle, serverFor } from '../model/releases/server.js';
import type { Target } from '../model/target.js';
import type { SnapshotScan } from './check/scan.js';
import type { StoredKey } from './decode/decoder.js';
import { LAYOUTS, type Layout } from './format.js';

/**
 * Told of all that an encoder leaves out. `key` is null for what belongs to no key. A `minor` loss is
 * bookkeeping that a server's own rewrite, or its own downgrade path, drops as well.
 */
export type LossListener = (key: KeyInfo | null, what: string, minor?: boolean) => void;

export const DEFAULT_IDEMPOTENCY = { durationSeconds: 100, maxEntries: 100 };

export const isStored = (key: KeyInfo): key is StoredKey => (key as StoredKey).layout !== undefined;

const EXPIRING_LAYOUTS = new Set<Layout>(
  Object.values(LAYOUTS).filter(({ name }) => name.includes('expiring') || name === 'dragonfly-hash'),
);

const FIRST_TYPES: ValueType[] = ['string', 'list', 'set', 'zset', 'hash'];
const BEYOND_KEYS: Feature[] = ['functions', 'module-data', 'key-metadata', 'member-expiry'];

/** Whether a snapshot has only what every server has commands for. */
export const isUniversal = ({ tally, features }: SnapshotScan): boolean =>
  [...tally.layouts.keys()].every(
    (layout) => FIRST_TYPES.includes(layout.type) && !EXPIRING_LAYOUTS.has(layout),
  ) && !BEYOND_KEYS.some((feature) => features.has(feature));

export const mayHaveFieldExpiry = (key: KeyInfo): boolean =>
  key.type === 'hash' && (!isStored(key) || EXPIRING_LAYOUTS.has(key.layout));

/** Whether the target has the key's type. If not, the loss is told. */
export function holdsType(target: Target, key: KeyInfo, onLoss: LossListener): boolean {
  const { type } = key;
  const feature = TYPE_FEATURES[type];
  if (!feature || accepts(target, feature)) return true;
  onLoss(key, `the whole ${type === 'module' ? 'module value' : type}`);
  return false;
}

/** Whether the target can have a module, named by a type or a command prefix. If not, the loss is told. */
export function holdsModule(target: Target, key: KeyInfo, name: string, onLoss: LossListener): boolean {
  const obstacle = moduleObstacle(serverFor(target, null), name);
  if (obstacle) onLoss(key, obstacle.what);
  return obstacle === null;
}

/** Whether the target loads a function library. If not, the loss is told. */
export function holdsLibrary(target: Target, code: Buffer, onLoss: LossListener): boolean {
  const library = `the function library ${functionLibraryName(code)}`;
  if (!accepts(target, 'functions')) {
    onLoss(null, library);
    return false;
  }
  const needs = libraryNeeds(code);
  if (!needs || accepts(target, needs)) return true;
  const loads = FEATURES[needs].effect !== 'refuses';
  if (loads) onLoss(null, `Valkey's \`server\` API, which functions in ${library} will fail without`, true);
  else onLoss(null, `${library}, which needs Valkey's \`server\` API`);
  return loads;
}

/** A field's expiry, or the latest that the target takes. That is thousands of years away, so the loss is minor. */
export function fitFieldExpiry(
  target: Target,
  key: KeyInfo,
  time: Int64,
  where: 'inSnapshot' | 'inCommand',
  onLoss: LossListener,
): Int64 {
  const latest = latestFieldExpiry(target, where);
  if (time <= latest) return time;
  onLoss(key, `the part of a field's lifetime after the year ${new Date(latest).getUTCFullYear()}`, true);
  return latest;
}

/** False for a type that only Dragonfly or KeyDB has. */
export const isModuleValue = ({ rdbType }: OpaqueValue): boolean => rdbType === LAYOUTS.module.rdbType;

/** A stream's state less what the target cannot hold, which is told. */
export function fitStreamState(
  target: Target,
  key: KeyInfo,
  state: StreamState,
  onLoss: LossListener,
): StreamState {
  let { groups, idempotency } = state;
  if (!accepts(target, 'released-entries') && groups.some(({ released }) => released.length > 0)) {
    onLoss(key, 'pending entries that XNACK released');
    groups = groups.map((group) => ({
      ...group,
      pending: group.pending.filter(({ consumer }) => consumer !== null),
      released: [],
    }));
  }
  if (idempotency && !accepts(target, 'idempotency')) {
    const { producers, durationSeconds, maxEntries } = idempotency;
    if (producers.length > 0) onLoss(key, 'what XADD IDMP remembers');
    else if (
      durationSeconds !== DEFAULT_IDEMPOTENCY.durationSeconds ||
      maxEntries !== DEFAULT_IDEMPOTENCY.maxEntries
    )
      onLoss(key, 'the settings of XCFGSET', true);
    idempotency = null;
  }
  return { ...state, groups, idempotency };
}
