import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kvtool } from '../support/cli.js';
import { meaningOf, parseJsonLines } from '../support/dataset.js';
import { scratch } from '../support/files.js';
import { seeded } from '../support/random.js';
import { describeWithServer, ReplyError, startServer } from '../support/server.js';
import { FAMILIES, KEY_MAKERS } from './command-makers.js';
import { mayWait, randomEpisodes, SEEDS } from './episodes.js';
import {
  commandTableOf,
  describeMismatch,
  holdsDistances,
  isModern,
  loadedBy,
  LOGGING,
  mismatches,
  rewriteLog,
  roundDistances,
} from './judge.js';
import { logIn, partsIn, replayFiles } from './replayed.js';

/** It makes the base outweigh the log, so that only the touched keys are loaded from it. */
const BALLAST = 3 << 20;

async function sendPayloads(server, words) {
  const value = await server.call('DUMP', words.anyKey());
  const expiry = words.pick([0, 0, words.time('PXAT')]);
  const options = [words.maybe('REPLACE'), expiry ? 'ABSTTL' : []].flat();
  if (value) await server.attempt('RESTORE', words.anyKey(), expiry, value, ...options);
  const libraries = words.chance(0.02) && (await server.attempt('FUNCTION', 'DUMP'));
  if (!Buffer.isBuffer(libraries)) return;
  if (words.chance(0.5)) await server.call('FUNCTION', 'FLUSH');
  await server.attempt('FUNCTION', 'RESTORE', libraries, words.pick(['APPEND', 'REPLACE', 'FLUSH']));
}

/** Half of each episode goes before a rewrite, so that the log works on a base. Returns the names that succeeded. */
async function sendEpisodes(server, episodes, base) {
  const succeeded = new Set();
  const send = async (args) => {
    if (!((await server.attempt(...args)) instanceof ReplyError)) succeeded.add(args[0]);
  };
  const halves = episodes.map(({ commands: [select, ...rest], words }) => {
    const cut = words.below(rest.length + 1);
    return [rest.slice(0, cut), rest.slice(cut)].map((half) => [select, ...half]);
  });
  for (const side of [0, 1]) {
    for (const [index, { words }] of episodes.entries()) {
      const commands = halves[index][side];
      const replies = [];
      for (const args of words.chance(0.2) ? [['multi'], ...commands, ['exec']] : commands) {
        replies.push(send(args));
        // Valkey 9.1 can stall on commands that are pipelined behind one that blocks.
        if (mayWait(args[0])) await replies.at(-1);
      }
      await Promise.all(replies);
      await sendPayloads(server, words);
      if (index === 20) await send(side === 0 ? ['flushall'] : ['flushdb']);
    }
    if (side === 0 && base === 'large') await server.call('SET', 'ballast', seeded(0).bytes(BALLAST));
    if (side === 0 && base !== 'none') await rewriteLog(server);
  }
  return succeeded;
}

async function targetOf(server) {
  const info = String(await server.call('INFO', 'server'));
  const [, family, version] =
    /(valkey)_version:(\d+\.\d+)/.exec(info) ?? /(redis)_version:(\d+\.\d+)/.exec(info);
  // A development build does not tell its version, but its snapshots do.
  return version === '255.255' ? [] : ['--target', `${family}-${version}`];
}

const meaningOfRecords = (records) =>
  meaningOf(
    records.map((each) => (holdsDistances(each.key) ? { ...each, value: roundDistances(each.value) } : each)),
  );

describeWithServer('random commands sent to a real server', () => {
  test.each(SEEDS)(
    'leave the same data in our replay of its log and in its load of our output, seed %i',
    async (seed) => {
      const folder = scratch();
      const writer = await startServer(folder, LOGGING);
      const [table, target] = [await commandTableOf(writer), await targetOf(writer)];
      const episodes = randomEpisodes(seeded(seed), table);
      const base = ['none', 'large', 'small'][seed % 3];
      const succeeded = await sendEpisodes(writer, episodes, base);
      await writer.stop();
      const names = [KEY_MAKERS, ...FAMILIES.map(({ makers }) => makers)].flatMap(Object.keys);
      if (isModern(table))
        expect(names.filter((name) => table.has(name) && !succeeded.has(name))).toEqual([]);

      const expected = await loadedBy(folder, LOGGING, true);
      const expectSame = (data, what) =>
        expect(
          mismatches(data, expected, episodes).slice(0, 3).map(describeMismatch).join('\n\n'),
          what,
        ).toBe('');
      expect(Object.keys(expected.data).length).toBeGreaterThan(episodes.length / 2);
      const replayed = replayFiles(partsIn(folder));
      if (base === 'large' && replayed.writer) expect(replayed.snapshot).not.toBe(null);
      expectSame(replayed.data, 'replay');
      if (expected.records) {
        const exported = parseJsonLines(kvtool(['export', logIn(folder), '--drop-expired']).out);
        expect(meaningOfRecords(exported)).toEqual(meaningOfRecords(expected.records));
      }
      for (const name of ['dump.rdb', 'appendonly.aof']) {
        const output = scratch();
        const run = kvtool(['rewrite-offline', logIn(folder), '--output', join(output, name), ...target]);
        expect(run.exit, run.out + run.err).toBe(0);
        expectSame((await loadedBy(output, name === 'dump.rdb' ? {} : LOGGING)).data, name);
      }
    },
  );
});
