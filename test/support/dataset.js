import { isUtf8 } from 'node:buffer';
import { copyFileSync, cpSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { fixture, scratch } from './files.js';
import { ReplyError, startServer, STRICT_AOF } from './server.js';

// Datasets are lists of records in the form that `kvtool export` prints.

const text = (bytes) => (isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString('base64') });
const raw = (value) => (typeof value === 'string' ? Buffer.from(value) : Buffer.from(value.base64, 'base64'));
const pairs = (flat) => flat.flatMap((item, index) => (index % 2 ? [] : [[item, flat[index + 1]]]));
const named = (flat) => Object.fromEntries(pairs(flat).map(([name, value]) => [String(name), value]));
const unlessRefused = (reply, fallback) => (reply instanceof ReplyError ? fallback : reply);

async function readGroup(server, key, group) {
  const pending = await server.call('XPENDING', key, group.name, '-', '+', 1e9);
  return {
    name: text(group.name),
    lastId: String(group['last-delivered-id']),
    consumers: (await server.call('XINFO', 'CONSUMERS', key, group.name)).map((each) =>
      text(named(each).name),
    ),
    pending: pending.map(([id, consumer, , deliveries]) => ({
      id: String(id),
      consumer: consumer?.length ? text(consumer) : null,
      deliveries: String(deliveries),
    })),
  };
}

const READERS = {
  string: async (server, key) => text(await server.call('GET', key)),
  list: async (server, key) => (await server.call('LRANGE', key, 0, -1)).map(text),
  set: async (server, key) => (await server.call('SMEMBERS', key)).map(text),
  async hash(server, key) {
    const fields = pairs(await server.call('HGETALL', key));
    const names = fields.map(([name]) => name);
    const expiries = unlessRefused(
      await server.attempt('HPEXPIRETIME', key, 'FIELDS', names.length, ...names),
      [],
    );
    return fields.map((pair, index) => [
      ...pair.map(text),
      ...(expiries[index] > 0 ? [Number(expiries[index])] : []),
    ]);
  },
  zset: async (server, key) =>
    pairs(await server.call('ZRANGE', key, 0, -1, 'WITHSCORES')).map(([member, score]) => [
      text(member),
      score.includes('inf') ? String(score) : Number(score),
    ]),
  stream: async (server, key) => ({
    lastId: String(named(await server.call('XINFO', 'STREAM', key))['last-generated-id']),
    entries: (await server.call('XRANGE', key, '-', '+')).map(([id, fields]) => [
      String(id),
      fields.map(text),
    ]),
    groups: await Promise.all(
      (await server.call('XINFO', 'GROUPS', key)).map((group) => readGroup(server, key, named(group))),
    ),
  }),
  async array(server, key) {
    const found = await server.call('ARSCAN', key, 0, 2n ** 64n - 2n);
    const entries = Array.isArray(found[0]) ? found : pairs(found);
    const next = await server.call('ARNEXT', key);
    return {
      next: next === null ? null : String(next),
      entries: entries.map(([at, item]) => [String(at), text(item)]),
    };
  },
};

export async function readKey(server, db, key) {
  const type = await server.call('TYPE', key);
  const expiry = await server.call('PEXPIRETIME', key);
  const value = await READERS[type](server, key);
  return { db, key: text(key), type, expiresAt: expiry > 0 ? Number(expiry) : null, value };
}

/** All that a running server holds, read with ordinary commands. */
export async function datasetOf(server) {
  const records = [];
  for (let db = 0; db < 16; db++) {
    await server.call('SELECT', db);
    const keys = await server.call('KEYS', '*');
    records.push(await Promise.all(keys.map((key) => readKey(server, db, key))));
  }
  await server.call('SELECT', 0);
  const libraries = (await server.call('FUNCTION', 'LIST', 'WITHCODE')).map(named);
  const functions = libraries.map((each) => ({
    type: 'function',
    name: text(each.library_name),
    code: text(each.library_code),
  }));
  return [...records.flat(), ...functions];
}

/** Starts a strict server on a copy of an `.rdb` file, an AOF file or the folder of a multi-part AOF. */
export function serverOn(path, settings = {}) {
  const folder = scratch();
  const isSnapshot = path.endsWith('.rdb');
  if (statSync(path).isDirectory()) cpSync(path, join(folder, 'appendonlydir'), { recursive: true });
  else copyFileSync(path, join(folder, isSnapshot ? 'dump.rdb' : 'appendonly.aof'));
  return startServer(folder, {
    ...(isSnapshot ? { 'sanitize-dump-payload': 'yes' } : STRICT_AOF),
    ...settings,
  });
}

/** The dataset that a strict server gets from a path. */
export async function loadedDataset(path) {
  const server = await serverOn(path);
  const records = await datasetOf(server);
  await server.stop();
  return records;
}

export const parseJsonLines = (lines) =>
  lines
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

export const expectedDataset = (name) =>
  parseJsonLines(gunzipSync(readFileSync(fixture('servers', name, 'expected.jsonl.gz'))).toString());

function hyperLogLogRegisters(bytes) {
  const body = bytes.subarray(16);
  const registers = [];
  if (bytes[4] === 0) {
    for (let bit = 0; bit < 6 * 16384; bit += 6) {
      registers.push(((body[bit >> 3] | (body[(bit >> 3) + 1] << 8)) >> (bit & 7)) & 63);
    }
  }
  for (let i = 0; bytes[4] !== 0 && i < body.length; i++) {
    const code = body[i];
    const run = code & 0x80 ? code & 3 : code & 0x40 ? ((code & 63) << 8) | body[++i] : code;
    for (let n = 0; n <= run; n++) registers.push(code & 0x80 ? ((code >> 2) & 31) + 1 : 0);
  }
  return `HYLL ${registers.flatMap((value, index) => (value ? `${index}:${value}` : [])).join(' ')}`;
}

const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();

const MEANINGS = {
  string: (value) =>
    /^HYLL[^]{13}/.test(raw(value).toString('latin1', 0, 17)) ? hyperLogLogRegisters(raw(value)) : value,
  set: sorted,
  hash: sorted,
  zset: sorted,
  stream: ({ lastId, entries, groups }) => ({
    lastId,
    entries,
    groups: sorted(
      groups.map(({ name, lastId, consumers, pending }) => [
        name,
        lastId,
        sorted(consumers),
        sorted(pending.map(({ id, consumer, deliveries }) => [id, consumer, deliveries])),
      ]),
    ),
  }),
};

/** A dataset in a form to compare with `toEqual`: order and HyperLogLog encoding do not count. */
export function meaningOf(records) {
  const meaning = {};
  for (const { db, key, type, expiresAt, value, name, code } of records) {
    const identity = type === 'function' ? `function ${name}` : `${db} ${raw(key).toString('latin1')}`;
    if (identity in meaning) throw new Error(`${identity} appears twice`);
    meaning[identity] =
      type === 'function' ? code : { type, expiresAt, value: MEANINGS[type]?.(value) ?? value };
  }
  return meaning;
}
