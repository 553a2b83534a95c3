import { createHash } from 'node:crypto';
import { failureReport } from '../../src/model/report.js';
import { layOut, SyncedDisk } from './faults-disk.js';
import { intercepting, NEEDS_ROOM, systemError } from './faults.js';
import { seeded } from './random.js';

/** Each says which error, if any, a call gets, `since` calls after the fault began. */
const FAULTS = {
  'one I/O error': (since) => since === 0 && 'EIO',
  'no room once': (since) => since === 0 && 'ENOSPC',
  'a full disk': (since, name) => since >= 0 && NEEDS_ROOM.includes(name) && 'ENOSPC',
  'a dead disk': (since) => since >= 0 && 'EIO',
};

/** KVTOOL_FAULTS=all tries every fault. Otherwise a seeded sample keeps the suite quick. */
export const IS_EXHAUSTIVE = process.env.KVTOOL_FAULTS === 'all';

const reportOf = (run) => run().catch((error) => failureReport('test', error));

function digestOf(image) {
  const hash = createHash('md5');
  for (const [path, { target, bytes }] of image)
    hash.update(`${path} ${target} ${bytes?.length}`).update(bytes ?? '');
  return hash.digest('hex');
}

/** Real syncs would only make the sweep slow. */
const withoutSyncs = (run) => intercepting(({ name, proceed }) => name === 'fsyncSync' || proceed(), run);

async function explained(situation, judge) {
  try {
    await withoutSyncs(judge);
  } catch (error) {
    error.message = `After ${situation}: ${error.message}`;
    throw error;
  }
}

/** Runs on `disk`, and returns the report and the calls. `errorFor` is asked before each call. */
async function attempt(disk, run, errorFor) {
  const calls = [];
  const report = await intercepting(
    ({ name, args, proceed, proceedHalfWay }) => {
      const code = errorFor(calls.push(name) - 1, name);
      if (!code) return name === 'fsyncSync' ? disk.sync(args[0]) : proceed();
      proceedHalfWay();
      throw systemError(code, name);
    },
    () => reportOf(run),
  );
  return { report, calls };
}

/**
 * Fails `run` in every way at each of its changes to the disk, always from the present content of `root`.
 * `judge(report)` then looks at the files; after a crash there is no report, unless the run had ended.
 * With `recover`, that is run after a dead disk too, and the power is cut at each of its own changes.
 */
export async function sweepFaults(root, { run, judge, recover, share = 0.1 }) {
  const random = seeded(1);
  const isSampled = () => IS_EXHAUSTIVE || random.chance(share);
  const counts = { calls: 0, errors: 0, crashes: 0 };
  const crashes = new Map();
  const noteCrash = (disk, situation, report) => {
    for (const image of disk.images(random)) {
      const key = `${digestOf(image)} ${report?.exitCode}`;
      if (!crashes.has(key)) crashes.set(key, { image, situation, report });
    }
  };
  let disk = new SyncedDisk(root);
  const [start] = disk.images(random);
  const clean = await attempt(disk, run, (index, name) =>
    noteCrash(disk, `a crash before call ${index}, ${name}`),
  );
  if (clean.report.exitCode !== 0) throw new Error(`It fails without a fault: ${clean.report.verdict}`);
  noteCrash(disk, 'a crash just after the end', clean.report);
  disk.close();
  counts.calls = clean.calls.length;
  for (const [fault, errorFor] of Object.entries(FAULTS)) {
    for (const [at, call] of clean.calls.entries()) {
      if (!errorFor(0, call) || !isSampled()) continue;
      const situation = `${fault} at call ${at}, ${call}`;
      layOut(root, start);
      disk = new SyncedDisk(root);
      const { report } = await attempt(disk, run, (index, name) => errorFor(index - at, name));
      if (report.exitCode === 70) throw new Error(`After ${situation}: ${report.verdict}`);
      counts.errors++;
      noteCrash(disk, `${situation}, and a crash`, report.exitCode === 0 ? report : undefined);
      const [left] = disk.images(random);
      if (recover && fault === 'a dead disk') {
        await attempt(disk, recover, (index) =>
          noteCrash(disk, `${situation}, and a crash before call ${index} of the next run`),
        );
        layOut(root, left);
      }
      disk.close();
      await explained(situation, () => judge(report));
    }
  }
  for (const { image, situation, report } of crashes.values()) {
    if (!report && !isSampled()) continue;
    counts.crashes++;
    layOut(root, image);
    await explained(situation, () => judge(report));
  }
  if (IS_EXHAUSTIVE) process.stderr.write(`faults injected: ${JSON.stringify(counts)}\n`);
  return counts;
}
