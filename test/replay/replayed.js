import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { bufferSource } from '../../src/io/source.js';
import { formatStreamId, functionLibraryName, IgnoringSink } from '../../src/model/dataset.js';
import { replay } from '../../src/replay/replay.js';
import { aof } from '../support/resp.js';

const text = (bytes) => bytes.toString('latin1');

function describeGroup({ name, lastId, entriesRead, consumers, pending, released }) {
  const names = consumers.map((consumer) => text(consumer.name));
  return {
    name: text(name),
    lastId: formatStreamId(lastId),
    entriesRead,
    consumers: names,
    pending: pending.map(({ id, consumer, deliveries }) => [
      formatStreamId(id),
      names[consumer] ?? null,
      deliveries,
    ]),
    released: released.map(formatStreamId),
  };
}

const describeIdempotency = ({ durationSeconds, maxEntries, producers }) => ({
  durationSeconds,
  maxEntries,
  tokens: producers.flatMap(({ name, entries }) =>
    entries.map(({ token, id }) => [text(name), text(token), formatStreamId(id)]),
  ),
});

const NO_IDEMPOTENCY = { durationSeconds: 100, maxEntries: 100, producers: [] };
const byFirst = ([a], [b]) => (a < b ? -1 : 1);

/** Keeps all that a sink hears, in more detail than `export` prints, as latin1 text by "db key". */
class Recorder extends IgnoringSink {
  data = {};

  beginKey({ db, name, type, expiresAt }) {
    const identity = `${db} ${name.latin1()}`;
    if (identity in this.data) throw new Error(`${identity} appears twice`);
    this.key = this.data[identity] = { type, expiresAt, value: [] };
    return true;
  }
  endKey({ type }) {
    if (type === 'set') this.key.value.sort();
    if (type === 'hash' || type === 'zset') this.key.value.sort(byFirst);
  }
  string(value) {
    this.key.value = value.latin1();
  }
  element(value) {
    this.key.value.push(value.latin1());
  }
  field(name, value, expiresAt) {
    this.key.value.push([name.latin1(), value.latin1(), ...(expiresAt === null ? [] : [expiresAt])]);
  }
  scored(member, score) {
    // Whether a server keeps the sign of a zero depends on how it has packed the set.
    this.key.value.push([member.latin1(), score + 0]);
  }
  streamEntry(id, fields) {
    this.key.value.push([formatStreamId(id), ...fields.map(text)]);
  }
  streamState({ lastId, maxDeletedId, entriesAdded, groups, idempotency }) {
    Object.assign(this.key, {
      lastId: formatStreamId(lastId),
      maxDeletedId: formatStreamId(maxDeletedId),
      entriesAdded,
      groups: groups.map(describeGroup),
      idempotency: describeIdempotency(idempotency ?? NO_IDEMPOTENCY),
    });
  }
  arrayCursor(lastInserted) {
    this.key.cursor = lastInserted;
  }
  arrayEntry(index, value) {
    this.key.value.push([index, value.latin1()]);
  }
  opaque({ name, payload }) {
    this.key.value.push({ name, payload: text(payload) });
  }
  moduleCommand(_key, args) {
    this.key.value.push(args.map(text).join(' '));
  }
  functionLibrary(code) {
    this.data[`function ${functionLibraryName(code)}`] = text(code);
  }
}

/** Replays parts given as bytes. Returns the replay's own account, with the dataset as `data`. */
export function replayParts(parts, options) {
  const sources = parts.map((bytes, index) => bufferSource(`part${index}`, bytes));
  const replayed = replay(sources, options);
  const recorder = new Recorder();
  replayed.emit(recorder);
  return { ...replayed, data: recorder.data };
}

/** The dataset of a log, given as to `aof`. It is the second part of a multi-part one. */
export const dataAfter = (...items) => replayParts([Buffer.alloc(0), aof(...items)]).data;

/** Where a server has its log in `folder`: a file, or a folder of parts. */
export function logIn(folder) {
  const path = join(folder, 'appendonlydir');
  return statSync(path, { throwIfNoEntry: false }) ? path : join(folder, 'appendonly.aof');
}

/** The files of that log, in loading order. */
export function partsIn(folder) {
  const path = logIn(folder);
  if (path.endsWith('.aof')) return [path];
  const manifest = readFileSync(
    join(
      path,
      readdirSync(path).find((name) => name.endsWith('.manifest')),
    ),
    'utf8',
  );
  return [...manifest.matchAll(/^file (\S+) seq \d+ type [bi]/gm)].map(([, name]) => join(path, name));
}

export const replayFiles = (paths) => replayParts(paths.map((path) => readFileSync(path)));
