import { NARROW_BACK_LENGTH, since, targetHas, type Target } from '../../model/target.js';
import { FIRST_VALKEY_VERSION, headerText, TRAITS, type Trait } from '../format.js';
import type { SnapshotScan } from './scan.js';
import type { KeySample } from './tally.js';

/** The last version that Redis and Valkey share. */
const LAST_COMMON_VERSION = 11;

export function readsVersion({ family, rdbVersion }: Target, version: number): boolean {
  const isForeign = family === 'valkey' && version > LAST_COMMON_VERSION && version < FIRST_VALKEY_VERSION;
  return version <= rdbVersion && !isForeign;
}

const LOADS_TRAIT: Record<Trait, (target: Target) => boolean> = {
  'wide-back-length': (target) => !targetHas(target, NARROW_BACK_LENGTH),
  'narrow-back-length': (target) => targetHas(target, NARROW_BACK_LENGTH),
  'dead-stream-node': (target) => !targetHas(target, since('8.8')),
  'pre-release-function': ({ name }) => name === 'redis-7.0',
  'foreign-opcode': () => false,
  // KeyDB keeps them in aux fields, which other servers skip. Dragonfly's have layouts of their own.
  'member-expiry': () => true,
};

export interface Obstacle {
  what: string;
  /** The first key that has it. */
  key?: KeySample;
}

/** What keeps a server from loading a snapshot that is whole. */
export function obstaclesFor(target: Target, { version, header, tally, traits }: SnapshotScan): Obstacle[] {
  const obstacles: Obstacle[] = [];
  if (!readsVersion(target, version)) {
    obstacles.push({
      what: `it is in format ${header}, and that server writes ${headerText(target.rdbVersion)}`,
    });
  }
  for (const [layout, key] of tally.layouts) {
    if (targetHas(target, layout.since)) continue;
    const count = tally.keysIn(layout);
    obstacles.push({
      what: `${count === 1 ? '1 key is' : `${count} keys are`} stored as ${layout.name} (type ${layout.rdbType})`,
      key,
    });
  }
  for (const trait of traits)
    if (!LOADS_TRAIT[trait](target)) obstacles.push({ what: `it holds ${TRAITS[trait]}` });
  return obstacles;
}
