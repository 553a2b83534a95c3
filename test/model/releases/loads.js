import { join } from 'node:path';
import { checkAof, checkRdb } from '../../../src/operations/check/index.js';
import { replayFiles } from '../../replay/replayed.js';
import { scratch } from '../../support/files.js';
import { programOf, RefusedToStart, startServer, STRICT_AOF } from '../../support/server.js';

const isSnapshot = (files) => 'dump.rdb' in files;

/**
 * What a release does with these files: it `refuses` to start, `skips` something, or `loads` them. Unless it
 * refuses, `saved` gives what it then holds.
 */
export async function realLoad(release, files, settings = {}) {
  const folder = scratch(files);
  const all = { ...(isSnapshot(files) ? {} : STRICT_AOF), 'crash-memcheck-enabled': 'no', ...settings };
  let server;
  try {
    server = await startServer(folder, all, programOf(release));
  } catch (error) {
    if (error instanceof RefusedToStart) return { outcome: 'refuses', why: error.message.slice(-600) };
    throw error;
  }
  // A command that fails while the log is loaded is counted like any other.
  const errors = String(await server.call('INFO', 'errorstats')).match(/errorstat_(?!LOADING).*/g);
  const passedOver = release === 'redis-6.2' && Object.keys(files).some((name) => name.endsWith('.manifest'));
  await server.call('SAVE');
  await server.stop();
  const saved = () => replayFiles([join(folder, 'dump.rdb')]).data;
  return { outcome: errors || passedOver ? 'skips' : 'loads', why: errors?.join(' '), saved };
}

/** The same in kvtool's opinion. Without `release`, it is about the files' writer. */
export async function verdictOn(release, files) {
  const report = await (isSnapshot(files) ? checkRdb : checkAof)(scratch(files), { target: release });
  const errors = report.findings.filter(({ severity }) => severity === 'error');
  const why = errors.map(({ message }) => message).join(' ');
  if (errors.some(({ code }) => code !== 'target-cannot-load')) return { outcome: 'damaged', why };
  // A server that does not look for the files never meets what they hold.
  const refuses = /will not start/.test(why) && !/multi-part/.test(why);
  return { outcome: report.exitCode === 0 ? 'loads' : refuses ? 'refuses' : 'skips', why };
}
