// What the fuzzer starts from: the small records and commands in our fixtures, and the built samples.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { walkLog } from '../../dist/aof/decode/walk.js';
import { bufferSource } from '../../dist/io/source.js';
import { SnapshotDecoder } from '../../dist/rdb/decode/decoder.js';
import { RdbReader } from '../../dist/rdb/decode/rdb-reader.js';
import { snapshotVersion } from '../../dist/rdb/check/scan.js';
import { bytes } from '../rdb/build.js';
import { SAMPLES } from '../rdb/samples.js';
import { times } from '../support/random.js';

const LARGEST_SEED = 1200;
const MOST_OF_A_KIND = 60;
const SERVERS = fileURLToPath(new URL('../../fixtures/servers/', import.meta.url));
/** Layouts whose value is one packed string. */
const PACKED_TYPES = new Set([9, 10, 11, 12, 13, 16, 17, 20, 23]);

function filesNamed(pattern) {
  const names = readdirSync(SERVERS, { recursive: true }).filter((name) => pattern.test(name));
  return names.sort().map((name) => readFileSync(SERVERS + name));
}

/** Grouped, so that rare kinds are picked as often as common ones. */
function grouped(items, kindOf) {
  const groups = new Map();
  for (const item of items) {
    const kind = kindOf(item);
    if (!groups.has(kind)) groups.set(kind, []);
    groups.get(kind).push(item);
  }
  const thinned = (group) => group.filter((_, i) => i % Math.ceil(group.length / MOST_OF_A_KIND) === 0);
  return [...groups.values()].map(thinned);
}

function* recordsIn(content) {
  const source = bufferSource('seed', content);
  const version = snapshotVersion(source);
  const decoder = new SnapshotDecoder(source, version);
  for (let kind = decoder.next(); kind !== 'end'; kind = decoder.next()) {
    const record = content.subarray(decoder.recordStart, decoder.reader.offset);
    if (record.length <= LARGEST_SEED)
      yield { version, record, kind: kind === 'key' ? decoder.key.layout.name : kind };
  }
}

function containerOf({ record }) {
  const reader = new RdbReader(bufferSource('seed', record));
  const type = reader.byte();
  reader.skipString();
  return { type, container: reader.ownedString() };
}

/** Each command with the few before it on the same key, which give it something to act on. */
function episodesIn(content) {
  const byKey = new Map();
  const episodes = [];
  walkLog([bufferSource('seed', content)], { allowUnknown: true }, ({ command }) => {
    if (command.endOffset - command.offset > LARGEST_SEED / 3) return;
    let key = '';
    command.forEachKey((index) => (key ||= command.latin1(index)));
    const history = byKey.get(key) ?? [];
    const args = times(command.count, (index) => Buffer.from(command.bytes(index)));
    byKey.set(key, [...history.slice(0, 2), ...history.slice(2).slice(-2), args]);
    episodes.push({ name: command.word(0), commands: byKey.get(key) });
  });
  return episodes;
}

const allRecords = () => [
  ...filesNamed(/dump\.rdb$/).flatMap((content) => [...recordsIn(content)]),
  ...SAMPLES.map(({ before, record, version, layout }) => ({
    version,
    record: bytes(before, record),
    kind: `built ${layout}`,
  })),
];

export const RECORDS = grouped(allRecords(), ({ kind }) => kind);
export const CONTAINERS = grouped(
  RECORDS.flat()
    .filter(({ record }) => PACKED_TYPES.has(record[0]))
    .map(containerOf),
  ({ type }) => type,
);
export const EPISODES = grouped(filesNamed(/\.aof$/).flatMap(episodesIn), ({ name }) => name);
export const MANIFESTS = filesNamed(/\.manifest$/);

const archive = (name) => readFileSync(new URL(`../../fixtures/archives/${name}`, import.meta.url));

/** What each of `WRAPPED` holds, but for its last eight bytes. */
export const WRAPPED_CONTENT = archive('dump.rdb').subarray(0, -8);
export const WRAPPED = [
  gzipSync(archive('dump.rdb')),
  ...['dump.rdb.zst', 'no-checksum.rdb.zst', 'frames.rdb.zst', 'vcs-zstd.rdb', 'vcs-lz4.rdb'].map(archive),
  // With no checksum to stop them, changed bytes reach the decoder of blocks.
  ...Array(4).fill(archive('vcs-lz4-no-checksum.rdb')),
];
