import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bufferSource } from '../../../dist/io/source.js';
import { snapshotVersion } from '../../../dist/rdb/check/scan.js';
import { crc64 } from '../../../dist/rdb/checksum/crc64.js';
import { MemberReader } from '../../../dist/rdb/salvage/partial/member-reader.js';
import { countOf } from '../../../dist/rdb/salvage/partial/members.js';
import { RecordProbe } from '../../../dist/rdb/salvage/probe.js';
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

const UNORDERED = /^(set|hash|hash-expiring)$/;

/** Where each element of a key lies, if the server has stored them in the order of its hash table. */
function unorderedElements(probe, { start, end }) {
  const head = probe.headAt(start);
  if (!head || !UNORDERED.test(head.layout.name)) return [];
  const members = new MemberReader(probe.source, head.layout);
  return [...members.membersOf([{ start: countOf(probe.source, head).end, end }])].map((member) => ({
    ...member,
    name: members.nameAt(member.start)?.latin1() ?? members.hashOf(member.start, member.split),
  }));
}

/** A dump with its keys and their elements in an order that `seed` decides. A server's own changes with each start. */
export function inOrder(dump, seed) {
  const reordered = Buffer.from(dump);
  const sort = (pieces) => {
    const ranked = pieces.map(({ name, start, end }) => ({
      rank: createHash('md5').update(`${seed} ${name}`).digest().readUIntBE(0, 6),
      bytes: reordered.subarray(start, end),
    }));
    const sorted = ranked.sort((a, b) => a.rank - b.rank).map(({ bytes }) => bytes);
    Buffer.concat(sorted).copy(reordered, pieces[0]?.start);
  };
  const keys = keysOf(dump);
  const source = bufferSource('dump.rdb', dump);
  const probe = new RecordProbe(source, snapshotVersion(source), true, () => true);
  for (const key of keys) sort(unorderedElements(probe, key));
  for (const db of new Set(keys.map((key) => key.db))) sort(keys.filter((key) => key.db === db));
  reordered.writeBigUInt64LE(crc64(reordered.subarray(0, -8)), dump.length - 8);
  return reordered;
}
