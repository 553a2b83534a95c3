import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseTarget } from '../../dist/model/target.js';
import { scratch } from '../support/files.js';
import { seeded } from '../support/random.js';
import {
  describeWithServer,
  RefusedToStart,
  ReplyError,
  SERVER_PROGRAM,
  startServer,
  STRICT_AOF,
} from '../support/server.js';
import * as inputs from './inputs.js';
import { checkOf, lay, reportOf } from './trials.js';

const SNAPSHOTS = Number(process.env.KVTOOL_FUZZ_CASES ?? 300);
const LOGS = Math.max(150, Math.ceil(SNAPSHOTS / 10));
const TIMEOUT = 120_000 + 200 * SNAPSHOTS;
/** Warnings that tell the user that a stock server will refuse. */
const CAVEATS = ['needs-module', 'needs-databases'];
/** kvtool does not run Lua. */
const LUA_ERROR = /Error (compiling|registering) function|No functions registered|already exists/;

function serverTarget() {
  const { stdout } = spawnSync(SERVER_PROGRAM, ['--version'], { encoding: 'utf8' });
  const [, family, version] = /^(\w+) server v=(\d+\.\d+)/.exec(stdout);
  return parseTarget(process.env.KVTOOL_TEST_TARGET ?? `${family}-${version}`);
}

async function passes(path, target) {
  const { exitCode, findings } = await reportOf(checkOf(path)(path, { target: target.name }));
  return exitCode === 0 && !findings.some(({ code }) => CAVEATS.includes(code));
}

describeWithServer('whatever a server refuses is not called healthy', () => {
  const sanitize = { 'sanitize-dump-payload': 'yes' };

  test('snapshots', { timeout: TIMEOUT }, async () => {
    const [random, target] = [seeded(1), serverTarget()];
    const [home, folder] = [scratch(), scratch()];
    const logfile = join(home, 'log');
    const settings = { ...sanitize, 'enable-debug-command': 'yes', logfile, loglevel: 'warning' };
    const makers = [inputs.mutatedRecord, inputs.mutatedRecord, inputs.mutatedContainer, inputs.mutatedLzf];
    const refused = [];
    let [server, judged] = [undefined, 0];
    for (let number = 0; number < SNAPSHOTS; number++) {
      const files = random.pick(makers)(random, target.rdbVersion);
      const path = lay(folder, files);
      if (!(await passes(path, target))) continue;
      judged++;
      if (!server) lay(home, { log: '' });
      server ??= await startServer(home, settings);
      truncateSync(logfile);
      copyFileSync(path, join(home, 'dump.rdb'));
      if (!((await server.attempt('DEBUG', 'RELOAD', 'NOSAVE')) instanceof ReplyError)) continue;
      await server.stop();
      server = undefined;
      const complaints = readFileSync(logfile, 'latin1').slice(0, 1000);
      if (!LUA_ERROR.test(complaints)) refused.push({ complaints, file: files['dump.rdb'].toString('hex') });
    }
    expect(refused).toEqual([]);
    expect(judged).toBeGreaterThan(SNAPSHOTS / 20);
    if (process.env.KVTOOL_FUZZ_CASES)
      console.log(`${target.name} judged ${judged} of ${SNAPSHOTS} snapshots`);
  });

  test('logs and manifests', { timeout: TIMEOUT }, async () => {
    const [random, target] = [seeded(2), serverTarget()];
    const folder = scratch();
    const refused = [];
    let judged = 0;
    for (let number = 0; number < LOGS; number++) {
      const files = random.pick([inputs.mutatedFraming, inputs.mutatedManifest])(random);
      if (!(await passes(lay(folder, files), target))) continue;
      judged++;
      try {
        await (await startServer(folder, { ...sanitize, ...STRICT_AOF })).stop();
      } catch (error) {
        if (!(error instanceof RefusedToStart)) throw error;
        refused.push({
          complaints: error.message.slice(-400),
          file: Object.values(files)[0].toString('latin1'),
        });
      }
    }
    expect(refused).toEqual([]);
    expect(judged).toBeGreaterThan(0);
    if (process.env.KVTOOL_FUZZ_CASES) console.log(`${target.name} judged ${judged} of ${LOGS} logs`);
  });
});
