import type { Footprint } from './footprint.js';
import { Table } from './tables.js';

/** What the tables that list the keys, and the keys that expire, add to `used_memory`. A load sizes each in advance. */
export function keyspaceMemory(server: Footprint, tableSizes: number[]): number {
  const footprint = server.another();
  const table = new Table(footprint);
  for (const size of tableSizes) if (size > 0) table.fill(size).addUp(footprint.model.keys === 'redis');
  return footprint.allocated;
}
