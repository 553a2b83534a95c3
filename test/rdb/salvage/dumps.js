import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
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
