import type { Footprint } from './footprint.js';
import { Table } from './tables.js';

/** A database or, in a cluster, a slot. */
export interface KeyCounts {
  keys: number;
  expiring: number;
}

/** What the tables that list the keys, and the keys that expire, add to `used_memory`. A load sizes each in advance. */
export function keyspaceMemory(server: Footprint, parts: KeyCounts[]): number {
  const footprint = server.another();
  const { keys: layout, sizeOf } = footprint.model;
  const table = new Table(footprint);
  for (const { keys, expiring } of parts) {
    if (keys > 0) table.fill(keys).addUp(layout === 'redis', sizeOf.keysMetadata);
    if (expiring > 0) table.fill(expiring).addUp(layout === 'redis', sizeOf.expiriesMetadata);
  }
  return footprint.allocated;
}
