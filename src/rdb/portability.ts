import type { KeyInfo, OpaqueValue, StreamState } from '../model/dataset.js';
import { since, targetHas, type Since, type Target } from '../model/target.js';
import type { StoredKey } from './decode/decoder.js';
import { LAYOUTS, type Layout } from './format.js';

/** Data that only some servers can hold, and the first that can. */
export const NEEDS = {
  moduleValue: LAYOUTS.module.since,
  stream: LAYOUTS['stream-1'].since,
  moduleData: since('5.0'),
  streamCounters: LAYOUTS['stream-2'].since,
  functions: since('7.0'),
  fieldExpiry: since('7.4/9.0'),
  keyMetadata: since('8.6'),
  idempotency: LAYOUTS['stream-4'].since,
  releasedEntries: LAYOUTS['stream-5'].since,
  array: LAYOUTS.array.since,
} satisfies Record<string, Since>;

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

export const mayHaveFieldExpiry = (key: KeyInfo): boolean =>
  key.type === 'hash' && (!isStored(key) || EXPIRING_LAYOUTS.has(key.layout));

/** Whether the target has the key's type. If not, the loss is told. */
export function holdsType(target: Target, key: KeyInfo, onLoss: LossListener): boolean {
  const { type } = key;
  if (type !== 'stream' && type !== 'array' && type !== 'module') return true;
  if (targetHas(target, type === 'module' ? NEEDS.moduleValue : NEEDS[type])) return true;
  onLoss(key, `the whole ${type === 'module' ? 'module value' : type}`);
  return false;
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
  if (!targetHas(target, NEEDS.releasedEntries) && groups.some(({ released }) => released.length > 0)) {
    onLoss(key, 'pending entries that XNACK released');
    groups = groups.map((group) => ({
      ...group,
      pending: group.pending.filter(({ consumer }) => consumer !== null),
      released: [],
    }));
  }
  if (idempotency && !targetHas(target, NEEDS.idempotency)) {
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
