import { LAYOUTS, type Dialect, type Layout } from '../model/releases/layouts.js';
import { FIRST_VALKEY_VERSION } from '../model/releases/versions.js';

export { LAYOUTS, Opcode, type Dialect, type Layout, type LayoutName } from '../model/releases/layouts.js';
export { FIRST_VALKEY_VERSION, isKnownVersion } from '../model/releases/versions.js';

export const HEADER_SIZE = 9;
export const CHECKSUM_SIZE = 8;
export const FIRST_VERSION_WITH_CHECKSUM = 5;
export const LARGEST_DB = 2 ** 31 - 1;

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

export const dialectOf = (version: number): Dialect => (isValkeyVersion(version) ? 'valkey' : 'redis');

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
