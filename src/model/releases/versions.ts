import { parseRelease, since, targetHas, TARGETS, type Family, type Target } from '../target.js';

export const FIRST_VALKEY_VERSION = 80;
/** The last snapshot version that Redis and Valkey share. */
const LAST_COMMON_VERSION = 11;
const RELAXED_VERSION_CHECK = since('-/8.1');
const DEVELOPMENT_BUILD = '255.255.255';

/** Whether a server goes on past this version, in a snapshot's header or a payload's footer. */
export function readsVersion(target: Target, version: number, isCheckRelaxed = false): boolean {
  if (isCheckRelaxed && targetHas(target, RELAXED_VERSION_CHECK)) return version >= 1;
  const isForeign = version > LAST_COMMON_VERSION && version < FIRST_VALKEY_VERSION;
  return version <= target.rdbVersion && !(target.family === 'valkey' && isForeign);
}

export const isKnownVersion = (version: number): boolean =>
  TARGETS.some((target) => readsVersion(target, version));

const familyOf = (version: number, aux: ReadonlyMap<string, string>): Family =>
  aux.has('valkey-ver') || version >= FIRST_VALKEY_VERSION ? 'valkey' : 'redis';

/**
 * The known release nearest to the one that wrote a snapshot, by its version and aux fields. Where those do
 * not say, the oldest that writes the version. Null for Dragonfly, and for a version that no known release writes.
 */
export function writerOf(version: number, aux: ReadonlyMap<string, string>): Target | null {
  if (aux.has('df-ver')) return null;
  const family = familyOf(version, aux);
  const candidates = TARGETS.filter((target) => target.family === family && target.rdbVersion === version);
  const stated = aux.get(`${family}-ver`) ?? DEVELOPMENT_BUILD;
  const release = stated === DEVELOPMENT_BUILD ? 0 : parseRelease(stated);
  return candidates.findLast((target) => target.release <= release) ?? candidates.at(0) ?? null;
}

/** Whether a snapshot comes from a release after the known ones, which may have commands that they lack. */
export function isNewerThanKnown(version: number, aux: ReadonlyMap<string, string>): boolean {
  if (!isKnownVersion(version)) return true;
  const family = familyOf(version, aux);
  const stated = aux.get(`${family}-ver`) ?? DEVELOPMENT_BUILD;
  if (stated === DEVELOPMENT_BUILD || !/^\d+\.\d+/.test(stated)) return false;
  return TARGETS.every((target) => target.family !== family || target.release < parseRelease(stated));
}
