import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { arityFits } from '../../src/model/command-table.js';
import { NEVER_LOGGED } from '../../src/replay/commands/handlers.js';
import { scratch, scratchCopy } from '../support/files.js';
import { seeded } from '../support/random.js';
import { aof } from '../support/resp.js';
import { describeWithServer, startServer } from '../support/server.js';
import { mayWait, randomEpisodes, SEEDS } from './episodes.js';
import { commandTableOf, describeMismatch, loadedBy, LOGGING, mismatches, rewriteLog } from './judge.js';
import { partsIn, replayFiles, replayParts } from './replayed.js';

const JUNK = ['junk', '-1', '0', '1.5', 'nan', '99999999999999999999', '01', '+1', '1 ', '1e2'];

/** The replay reads every version's options. A server knows these if it has one of the commands beside them. */
const LATER_OPTIONS = [
  [/^set .* IFEQ /, 'delex', 'delifeq'],
  [/^set .* IFNE /, 'delex'],
  [/^bitop (DIFF|ANDOR|ONE)| (KEEPREF|DELREF|ACKED)/, 'xdelex'],
  [/ AGGREGATE COUNT/, 'xnack'],
  [/ (ENTRIESREAD|ENTRIESADDED|MAXDELETEDID) |^p?expireat .* [A-Z]|^set .* NX GET/, 'pexpiretime'],
  [
    /^set .* (GET|KEEPTTL|.XAT)|^[lr]pop \S+ |^zadd .* [GL]T |^geo.* (ANY|NX|XX|CH)| (MINID|NOMKSTREAM)|^x.* (=|LIMIT) /,
    'lmove',
  ],
  [/^xgroup createconsumer/, 'lmove'],
  [/^zadd \S+ [A-Z]|^[lr]pushx/, 'unlink'],
];

const isKnownTo = (table, args) =>
  LATER_OPTIONS.every(
    ([pattern, ...signs]) =>
      !pattern.test(args.join(' ').replace(/[\r\n\u2028\u2029]/g, '')) ||
      signs.some((name) => table.has(name)),
  );

/** Replaces an argument that is no key. Servers differ on what a time before 1970 means. */
function spoil(args, { words, prefix }) {
  const index = words.between(2, args.length);
  // Where servers differ among themselves, or the scores of a set must stay equal.
  const isFixed =
    ['function', 'zrangestore'].includes(args[0]) || /:e\d$/.test(args[1]) || args[index] === 'FIELDS';
  if (index < args.length && !isFixed && !String(args[index]).startsWith(prefix))
    args[index] = args[index] > 1e9 ? 'junk' : words.pick(JUNK);
}

/** Junk in the place of an option is refused, since another server may have such an option. */
function hasUnknownForm(commands) {
  try {
    return replayParts([aof(...commands)]).skipped !== null;
  } catch (error) {
    if (error.code !== 'command-unsupported') throw error;
    return true;
  }
}

/** Whether a command has one result whenever it is applied, and may stand in a log. */
function isRepeatable([name, ...args]) {
  const countsFromNow = /^(p?setex|h?p?expire)$/.test(name) || args.some((arg) => /^(EX|PX|\*)$/.test(arg));
  return (
    !countsFromNow && !mayWait(name) && !NEVER_LOGGED.has(name) && !(name === 'delex' && args.length > 1)
  );
}

/** Appends the episodes to a copy of an empty log, and has both sides load it. */
async function compare(emptyFolder, episodes) {
  const folder = scratchCopy(emptyFolder);
  const parts = partsIn(folder);
  appendFileSync(parts.at(-1), Buffer.concat(episodes.map(({ commands }) => aof(...commands))));
  const { data, failed, skipped } = replayFiles(parts);
  expect(skipped).toBe(null);
  return { failed, wrong: mismatches(data, await loadedBy(folder, LOGGING), episodes) };
}

/** Tries each beginning of an episode under a prefix of its own, to find the command that goes wrong. */
async function shortened(emptyFolder, mismatch) {
  const beginnings = mismatch.commands.map((_, last) => {
    const prefix = `upto${last}:`;
    const rename = (arg) => (typeof arg === 'string' ? arg.replace(mismatch.prefix, prefix) : arg);
    return { prefix, commands: mismatch.commands.slice(0, last + 1).map((args) => args.map(rename)) };
  });
  return (await compare(emptyFolder, beginnings)).wrong[0] ?? mismatch;
}

describeWithServer('a log of commands as clients send them, some of which fail', () => {
  test.each(SEEDS)('replays as a real server loads it, seed %i', async (seed) => {
    const folder = scratch();
    const writer = await startServer(folder, LOGGING);
    const table = await commandTableOf(writer);
    // Its snapshot tells the replay which server this is.
    await rewriteLog(writer);
    await writer.stop();
    const fits = (args) => arityFits(table.get(`${args[0]}|${args[1]}`) ?? table.get(args[0]), args.length);
    const episodes = randomEpisodes(seeded(-seed), table);
    for (const episode of episodes) {
      episode.commands = episode.commands.filter(
        (args) => isRepeatable(args) && fits(args) && isKnownTo(table, args),
      );
      const spoilt = episode.commands.map((args) => [...args]);
      for (const args of spoilt) if (episode.words.chance(0.08)) spoil(args, episode);
      if (!hasUnknownForm(spoilt)) episode.commands = spoilt;
    }
    const { failed, wrong } = await compare(folder, episodes);
    const stories = [];
    for (const mismatch of wrong.slice(0, 30))
      stories.push(describeMismatch(await shortened(folder, mismatch)));
    expect(stories.join('\n\n')).toBe('');
    expect(failed.count).toBeGreaterThan(100);
  });
});
