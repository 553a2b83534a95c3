import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc64 } from '../../../dist/rdb/checksum/crc64.js';
import { keysOf } from '../../operations/check/salvage/score.js';
import { startServer } from '../../support/server.js';

/** Runs `use` with a server that has loaded `dump`, if there is one. `save` returns what the server then writes. */
export async function withServer({ program, dump, settings = {} }, use) {
  const folder = mkdtempSync(join(tmpdir(), 'kvtool-dumps-'));
  const path = join(folder, 'dump.rdb');
  const cleanups = [() => rmSync(folder, { recursive: true, force: true })];
  try {
    if (dump) writeFileSync(path, dump);
    const server = await startServer(folder, settings, program, (cleanup) => cleanups.unshift(cleanup));
    const save = async (commands = []) => {
      await Promise.all([...commands, ['SAVE']].map((command) => server.call(...command)));
      return readFileSync(path);
    };
    return await use(server, save);
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
}

/** A `current` dump, the one before it in the `sameOrder`, and that one as a restarted server writes it: in an `otherOrder`. */
export async function dumpsOf({ first, later }, program, settings) {
  const [sameOrder, current] = await withServer({ program, settings }, async (_, save) => [
    await save(first),
    await save(later),
  ]);
  const otherOrder = await withServer({ program, settings, dump: sameOrder }, (_, save) => save());
  return { current, sameOrder, otherOrder };
}

/** Throws unless a server loads the dump, with every check that it has. Returns how many keys it then holds. */
export const keysLoaded = (dump, program) =>
  withServer({ program, dump, settings: { 'sanitize-dump-payload': 'yes' } }, async (server) => {
    const counts = [...String(await server.call('INFO', 'keyspace')).matchAll(/keys=(\d+)/g)];
    return counts.reduce((sum, [, keys]) => sum + Number(keys), 0);
  });

/** A dump with the keys of each database in an order that `seed` decides. A server's own order changes with each start. */
export function inOrder(dump, seed) {
  const rank = ({ name }) => createHash('md5').update(`${seed} ${name}`).digest().readUInt32BE();
  const keys = keysOf(dump);
  const reordered = Buffer.from(dump);
  for (const db of new Set(keys.map((key) => key.db))) {
    const own = keys.filter((key) => key.db === db).map((key) => ({ ...key, rank: rank(key) }));
    const sorted = own.toSorted((a, b) => a.rank - b.rank);
    reordered.write(sorted.map(({ stored }) => stored).join(''), own[0].start, 'latin1');
  }
  reordered.writeBigUInt64LE(crc64(reordered.subarray(0, -8)), dump.length - 8);
  return reordered;
}
