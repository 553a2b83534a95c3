// Makers of hostile inputs. Each returns files by relative path; the first is the one to open.
import { crc64 } from '../../dist/rdb/checksum/crc64.js';
import { bytes, counted, header, key, len, little, lzfStr, select, str } from '../rdb/build.js';
import { times } from '../support/random.js';
import { aof, resp } from '../support/resp.js';
import { CONTAINERS, EPISODES, MANIFESTS, RECORDS, WRAPPED } from './corpus.js';
import { mutateBinary, mutateCommand, mutateJson, mutateText } from './mutate.js';

const pickFrom = (random, groups) => random.pick(random.pick(groups));
const withChecksum = (body) => bytes(body, little(8, crc64(body)));
const sealed = (version, records) => withChecksum(bytes(header(version), records, 0xff));
const plainKeys = (prefix, count) => times(count, (i) => key(0, `${prefix}:${i}`, str('value')));

function snapshotAround(random, record, version) {
  return sealed(version, [
    select(0),
    plainKeys('before', random.below(3)),
    record,
    plainKeys('after', random.below(6)),
  ]);
}

export function mutatedRecord(random, version) {
  const seed = pickFrom(random, RECORDS);
  return { 'dump.rdb': snapshotAround(random, mutateBinary(random, seed.record), version ?? seed.version) };
}

/** The lengths around the container are made right too, so that its inside is what gets read. */
export function mutatedContainer(random, version = 14) {
  const { type, container } = pickFrom(random, CONTAINERS);
  const changed = mutateBinary(random, container);
  const saysItsSize = container.readUInt32LE() === container.length;
  if (saysItsSize && changed.length >= 4) changed.writeUInt32LE(changed.length);
  const value = changed.length > 0 && random.chance(0.2) ? lzfStr(changed) : str(changed);
  const asNode = type === 10 ? key(14, 'k', counted([value])) : key(18, 'k', counted([[2, value]]));
  return { 'dump.rdb': snapshotAround(random, random.chance(0.1) ? asNode : key(type, 'k', value), version) };
}

export function mutatedLzf(random, version = 14) {
  const { type, container } = pickFrom(random, CONTAINERS);
  const whole = lzfStr(container);
  const tokens = mutateBinary(random, whole.subarray(whole.length - storedLength(whole)));
  const length = container.length + random.pick([0, 0, 0, 0, 1, 2 ** 20, 2 ** 31, 2 ** 40]);
  const record = key(random.pick([0, type]), 'k', 0xc3, len(tokens.length), len(length), tokens);
  return { 'dump.rdb': snapshotAround(random, record, version) };
}

const storedLength = (value) => (value[1] < 64 ? value[1] : value.readUInt16BE(1) & 0x3fff);

/** Damage anywhere, the header and the checksum included, as a disk would do it. */
export function damagedSnapshot(random) {
  const { record, version } = pickFrom(random, RECORDS);
  return { 'dump.rdb': mutateBinary(random, snapshotAround(random, record, version)) };
}

/** A snapshot in gzip, zstd or Valkey's wrapper, with the compressed bytes changed. */
export const mutatedWrapper = (random) => ({ 'dump.rdb': mutateBinary(random, random.pick(WRAPPED)) });

const framed = (commands) => bytes(commands.map((args) => resp(...args)));

function soundLog(random) {
  const episode = () => framed(pickFrom(random, EPISODES).commands.slice(-2));
  const preamble = random.chance(0.15) ? [sealed(9, plainKeys('base', 3))] : [];
  return aof(
    ...preamble,
    'SELECT 0',
    episode(),
    '#TS:1700000000',
    'MULTI',
    episode(),
    'EXEC',
    'SELECT 1',
    episode(),
  );
}

export const mutatedFraming = (random) => ({ 'appendonly.aof': mutateText(random, soundLog(random)) });

export function mutatedCommand(random) {
  const { commands } = pickFrom(random, EPISODES);
  const last = commands.at(-1);
  const changed = mutateCommand(random, last, pickFrom(random, EPISODES).commands.at(-1));
  return { 'appendonly.aof': framed([...commands.slice(0, -1), changed, last]) };
}

/** A hostile value that reaches the replay, and is then written to. */
export function mutatedPayload(random) {
  const { type, container } = pickFrom(random, CONTAINERS);
  const payload = withChecksum(bytes(mutateBinary(random, bytes(type, str(container))), little(2, 10)));
  const [name, , ...rest] = pickFrom(random, EPISODES).commands.at(-1);
  return {
    'appendonly.aof': framed([
      ['RESTORE', 'k', 0, payload],
      [name, 'k', ...rest],
    ]),
  };
}

const withManifest = (manifest) => ({
  'appendonlydir/appendonly.aof.manifest': manifest,
  'appendonlydir/appendonly.aof.2.base.rdb': sealed(9, plainKeys('base', 2)),
  'appendonlydir/appendonly.aof.2.base.aof': aof('SELECT 0', 'SET a b'),
  'appendonlydir/appendonly.aof.2.incr.aof': aof('SELECT 0', 'SET c d', 'INCR e'),
});

const fingerprint = (size) => ({ size, sha256: 'a'.repeat(64) });
const JOURNAL = {
  version: 1,
  time: 1700000000000,
  command: 'check-aof --fix',
  folder: '/data',
  subject: 'manifest',
  multiPart: true,
  steps: [
    { method: 'truncate', name: 'a', hashedFrom: 5, before: fingerprint(9), after: fingerprint(7) },
    { method: 'create', name: 'b', hashedFrom: 0, before: null, after: fingerprint(7) },
    {
      method: 'remove',
      name: 'c',
      hashedFrom: 0,
      before: fingerprint(9),
      after: null,
      access: { mode: 0o600, uid: 0, gid: 0 },
    },
  ],
  witnesses: [{ name: 'manifest', size: 88 }],
};

export function mutatedJournal(random) {
  const isJson = random.chance(0.7);
  const text = bytes(JSON.stringify(isJson ? mutateJson(random, JOURNAL) : JOURNAL));
  return { 'journal.json': isJson ? text : mutateText(random, text) };
}

export const mutatedManifest = (random) => withManifest(mutateText(random, random.pick(MANIFESTS)));
