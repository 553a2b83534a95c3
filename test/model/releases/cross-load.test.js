// Each release writes files from seeded commands, and every release loads them. The verdict must be what happens.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { walkLog } from '../../../src/aof/decode/walk.js';
import { LogObstacles } from '../../../src/aof/obstacles.js';
import { rewriteOffline } from '../../../src/index.js';
import { bufferSource } from '../../../src/io/source.js';
import { serverFor } from '../../../src/model/releases/server.js';
import { parseTarget } from '../../../src/model/target.js';
import { randomEpisodes, SEEDS } from '../../replay/episodes.js';
import { commandTableOf, describeMismatch, LOGGING, mismatches, rewriteLog } from '../../replay/judge.js';
import { contentsOf, scratch } from '../../support/files.js';
import { seeded } from '../../support/random.js';
import { resp } from '../../support/resp.js';
import { describeWithReleases, programOf, RELEASES, startServer } from '../../support/server.js';
import { realLoad, verdictOn } from './loads.js';

/** KVTOOL_TEST_EPISODES makes each writer's data wider, up to about 300. */
const EPISODES = Number(process.env.KVTOOL_TEST_EPISODES ?? 26);
/** How many of the obstacles for one loader are tried on it. Each takes a start. */
const OBSTACLES_TRIED = Math.ceil(EPISODES / 13);
/** These reach beyond an episode's own keys, so an episode with one could not be left out of a log. */
const SHARED = ['swapdb', 'function'];
/** Releases keep a stream's counters differently, so all are compared as Redis 6.2 is, which has none. */
const WITHOUT_STREAM_COUNTERS = new Set(['unlink', 'xadd']);

/**
 * Releases pick different members for COUNT … ANY. And from 7.2 on they refuse an XSETID below a deleted entry,
 * which only a replay could tell. docs/targets.md names both limits.
 */
const isPredictable = (writer, args) =>
  !args.includes('ANY') && (args[0] !== 'xsetid' || parseTarget(writer).release >= 702);

const filesIn = (folder, wanted) =>
  Object.fromEntries(
    Object.entries(contentsOf(folder))
      .filter(([name]) => wanted.test(name))
      .map(([name, text]) => [name, Buffer.from(text, 'latin1')]),
  );

/** Runs the episodes, and gives each the bytes that the server logged for it. */
async function write(release, random) {
  const folder = scratch();
  const server = await startServer(
    folder,
    { ...LOGGING, 'auto-aof-rewrite-percentage': 0 },
    programOf(release),
  );
  const names = readdirSync(folder, { recursive: true });
  const log = join(
    folder,
    names.find((name) => /(incr|^appendonly)\.aof$/.test(name)),
  );
  const episodes = randomEpisodes(random, await commandTableOf(server))
    .filter(({ words }) => !words.expiresSoon)
    .slice(0, EPISODES);
  for (const episode of episodes) {
    const start = statSync(log).size;
    const commands = episode.commands.filter(
      (args) => !SHARED.includes(args[0]) && isPredictable(release, args),
    );
    await Promise.all(commands.map((args) => server.attempt(...args)));
    const payload = random.chance(0.3) && (await server.call('DUMP', episode.words.anyKey()));
    if (payload) await server.call('RESTORE', `${episode.prefix}restored`, 0, payload);
    episode.log = Buffer.concat([resp(...commands[0]), readFileSync(log).subarray(start)]);
  }
  await server.call('SAVE');
  await rewriteLog(server);
  await server.call('SET', 'after the rewrite', 1);
  await server.stop();
  return { episodes, wholeFiles: [filesIn(folder, /^dump/), filesIn(folder, /^append/)] };
}

/** The log up to and with the first command that stands in a release's way, and what that is. */
function firstObstacle(release, log) {
  const obstacles = new LogObstacles(serverFor(parseTarget(release), null));
  let end = 0;
  walkLog([bufferSource('log', log)], {}, (cursor) => {
    obstacles.check(cursor);
    // A transaction counts only once it ends.
    end = cursor.command.endOffset;
    return obstacles.found.length === 0 || cursor.transactionStart >= 0;
  });
  return obstacles.found.length > 0 && [obstacles.found[0].obstacle.what, log.subarray(0, end)];
}

async function expectRightVerdict(loader, files) {
  const [ours, real] = [await verdictOn(loader, files), await realLoad(loader, files)];
  expect.soft(ours.outcome, `${loader}, ${Object.keys(files)}: ${ours.why} / ${real.why}`).toBe(real.outcome);
  return real;
}

async function expectRewriteToLoad(loader, files, name) {
  const output = join(scratch(), name);
  const report = await rewriteOffline(scratch(files), { target: loader, output, allowLoss: true });
  expect(report.exitCode, report.verdict).toBe(0);
  const real = await expectRightVerdict(loader, { [name]: readFileSync(output) });
  expect.soft(real.outcome, `${name} for ${loader}: ${real.why}`).toBe('loads');
}

describeWithReleases(RELEASES, 'files of one release on the others', () => {
  const runs = SEEDS.flatMap((seed) => RELEASES.map((writer, index) => [writer, seed, index]));

  test.each(runs)('%s, seed %i', { timeout: 600_000 }, async (writer, seed, index) => {
    const random = seeded(100 * seed + index);
    const { episodes, wholeFiles } = await write(writer, random);
    for (const loader of RELEASES) {
      for (const files of wholeFiles) await expectRightVerdict(loader, files);
      await expectRewriteToLoad(loader, random.pick(wholeFiles), random.pick(['dump.rdb', 'appendonly.aof']));

      const obstacles = episodes.map(({ log }) => firstObstacle(loader, log));
      const distinct = [...new Map(obstacles.filter(Boolean)).values()];
      for (let left = OBSTACLES_TRIED; left > 0 && distinct.length > 0; left--) {
        const [log] = distinct.splice(random.below(distinct.length), 1);
        await expectRightVerdict(loader, { 'appendonly.aof': log });
      }

      const passed = episodes.filter((_, at) => !obstacles[at]);
      expect(passed.length).toBeGreaterThan(EPISODES / 4);
      const files = { 'appendonly.aof': Buffer.concat(passed.map(({ log }) => log)) };
      const real = await expectRightVerdict(loader, files);
      if (loader === writer || !real.saved) continue;
      const own = await realLoad(writer, files);
      const different = mismatches(
        real.saved(),
        { data: own.saved(), table: WITHOUT_STREAM_COUNTERS },
        passed,
      );
      expect.soft(different.slice(0, 1).map(describeMismatch), `${writer} on ${loader}`).toEqual([]);
    }
  });
});
