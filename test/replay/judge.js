import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, isDeepStrictEqual } from 'node:util';
import { datasetOf, meaningOf } from '../support/dataset.js';
import { startServer } from '../support/server.js';
import { replayFiles } from './replayed.js';

/** A blocked command times out at the next tick, so ticks are short. */
export const LOGGING = { appendonly: 'yes', appendfsync: 'no', hz: 500 };

/** What a server says of its commands, subcommands included: by name, the arity and the flags. */
export async function commandTableOf(server) {
  const rows = (await server.call('COMMAND')).flatMap((row) => [row, ...(row[9] ?? [])]);
  const ownRows = rows.filter(([, , flags]) => !flags.includes('module'));
  return new Map(ownRows.map(([name, arity, flags]) => [String(name), { arity, flags }]));
}

/** Servers before 7.0 keep no counters for a stream, and cannot tell an exact expiry. */
export const isModern = (table) => table.has('pexpiretime');

export async function rewriteLog(server) {
  await server.attempt('CONFIG', 'SET', 'aof-use-rdb-preamble', 'yes');
  await server.call('BGREWRITEAOF');
  while (/aof_rewrite_(in_progress|scheduled):1/.test(await server.call('INFO', 'persistence')))
    await sleep(5);
}

/**
 * What a server makes of the files in a folder. `data` is from the snapshot that it saves, which tells more than
 * its commands do; `records`, if asked for, is from those commands, and so owes nothing to our decoder.
 */
export async function loadedBy(folder, settings, withRecords = false) {
  const server = await startServer(folder, settings);
  const table = await commandTableOf(server);
  await server.call('SAVE');
  const records = withRecords && isModern(table) ? await datasetOf(server) : null;
  await server.stop();
  return { data: replayFiles([join(folder, 'dump.rdb')]).data, records, table };
}

/** The last bit of a stored distance depends on the server's C library. */
export const roundDistances = (pairs) => pairs.map(([member, score]) => [member, Math.fround(score)]);
export const holdsDistances = (name) => /:(distances|found)\d$/.test(name);

const isLive = (time) => time === undefined || time === null || time > Date.now();

/** A server deletes what has expired at a moment of its own choosing. */
function withoutExpired(key) {
  if (!key || !isLive(key.expiresAt)) return undefined;
  if (key.type !== 'hash') return key;
  const value = key.value.filter(([, , time]) => isLive(time));
  return value.length > 0 ? { ...key, value } : undefined;
}

function comparable(name, stored, table) {
  let key = withoutExpired(stored);
  // Redis 2.8 logs SET with a relative time, which counts from the moment of loading.
  if (key?.expiresAt && key.expiresAt < 4e12 && !table.has('unlink')) key = { ...key, expiresAt: 'relative' };
  // Before 5.0, the same HyperLogLog may have another encoding and another cached count.
  if (key?.type === 'string' && !table.has('xadd'))
    return meaningOf([{ ...key, db: 0, key: 'k', value: { base64: btoa(key.value) } }])['0 k'];
  if (key && holdsDistances(name)) return { ...key, value: roundDistances(key.value) };
  if (key?.type !== 'stream' || isModern(table)) return key;
  const groups = key.groups.map((group) => ({ ...group, entriesRead: null }));
  return { ...key, groups, entriesAdded: null, maxDeletedId: null };
}

/** The episodes whose keys are not as the server has them, each with one such key; the shortest first. */
export function mismatches(actual, { data, table }, episodes) {
  const found = new Map();
  for (const name of new Set([...Object.keys(data), ...Object.keys(actual)])) {
    const [ours, theirs] = [actual, data].map((side) => comparable(name, side[name], table));
    if (isDeepStrictEqual(ours, theirs)) continue;
    const episode = episodes.find(({ prefix }) => name.includes(` ${prefix}`));
    found.set(episode, { commands: [], ...episode, name, ours, theirs });
  }
  return [...found.values()].sort((a, b) => a.commands.length - b.commands.length);
}

export function describeMismatch({ name, commands, ours, theirs }) {
  const short = (value) => inspect(value, { depth: 9, breakLength: Infinity, compact: true }).slice(0, 900);
  const lines = commands.map((args) => short(args.join(' ')).slice(0, 200));
  return [...lines, `=> ${name}`, `ours   ${short(ours)}`, `theirs ${short(theirs)}`].join('\n');
}
