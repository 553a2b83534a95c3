// One small file for each row of the table that a released server can judge.
import * as b from '../../rdb/build.js';
import { aof } from '../../support/resp.js';

const { bytes, key, len, little, snapshot, str } = b;
const FAR = 4102444800000;
const text = key(0, 'k', str('v'));
const entry = (sequence, deleted = false) => ({ id: [5, sequence], fields: ['f', 'v'], deleted });

/** A stream in the oldest layout, which every release reads. Each node is a list of entries. */
export const stream = (nodes, length) =>
  b.stream(1, { nodes: nodes.map((entries) => b.streamNode(entries)), length, lastId: [5, 9] });

export const FLAWED_STREAMS = {
  'an emptied node': stream([[entry(1, true)], [entry(2), entry(3)]], 2),
  'only an emptied node': stream([[entry(1, true)]], 0),
  'too high a length': stream([[entry(1)]], 300),
  'too low a length': stream([[entry(1), entry(2)]], 0),
  'a length that went below zero': stream([[entry(1)]], 2n ** 64n - 1n),
  'a length and no nodes': stream([], 2),
};

export function payload(body, version, isSummed = true) {
  const summed = bytes(body, little(2, version));
  return bytes(summed, little(8, isSummed ? b.bitwiseCrc(summed) : 0));
}

export const SLOT_IMPORT = bytes(243, str('a'.repeat(40)), b.counted([[len(1), len(900)]]));
const library = (body) => `#!lua name=lib\n${body}`;
const LIBRARIES = {
  "Redis's API": library("redis.register_function('f', function() return 'server.call' end) -- server.x"),
  'server.register_function': library("server.register_function('f', function() return 1 end)"),
  'an alias of server': library("local api = server; api.register_function('f', function() return 1 end)"),
  'a local named server': library("local server = redis; server.register_function('f', function() end)"),
  'server.call in a function': library(
    "redis.register_function('f', function() return server.call('ping') end)",
  ),
};

/** An empty set of vectors of two dimensions, in the module's own tagged items. */
const VECTOR_SET = bytes(
  b.moduleId('vectorset', 0),
  [2, 0, 16 << 8, 0].map((item) => [2, len(item)]),
  0,
);

const named = (prefix, samples, make) =>
  Object.entries(samples).map(([name, sample]) => [`${prefix} ${name}`, make(sample)]);

export const SNAPSHOTS = [
  ...[6, 9, 10, 11, 12, 13, 14, 80].map((version) => [`version ${version}`, snapshot([text], version)]),
  ...named('a stream with', FLAWED_STREAMS, (value) => snapshot([key(15, 's', value)], 9)),
  ...named('a library with', LIBRARIES, (code) => snapshot([b.library(code)], 10)),
  ['a library under an old header', snapshot([b.library(LIBRARIES["Redis's API"])], 9)],
  ['a listpack hash under an old header', snapshot([key(16, 'h', str(b.listpack(['f', 'v'])))], 9)],
  ['a listpack set under an old header', snapshot([key(20, 's', str(b.listpack(['m'])))], 9)],
  [
    'a hash with field expiry under an old header',
    snapshot([key(24, 'h', little(8, FAR), 1, 1, str('f'), str('v'))], 11),
  ],
  ["Valkey's hash with field expiry", snapshot([key(22, 'h', 1, str('f'), str('v'), little(8, FAR))], 80)],
  ['a vector set', snapshot([key(7, 'v', VECTOR_SET)], 9)],
  ['slot hints', snapshot([244, len(7), len(1), len(0), text], 11)],
  ['a slot import', snapshot([SLOT_IMPORT, text], 80)],
  ['idle time and frequency', snapshot([248, len(5), text, 249, 3, key(0, 'other', str('v'))], 9)],
  ["Redis Enterprise's slot record", snapshot([121, len(5), text], 9)],
].map(([name, content]) => [name, { 'dump.rdb': content }]);

const restore = (...args) => aof(['RESTORE', 'k', 0, payload(...args)]);
const STRING = [0, str('v')];
const HASH = 'HSET h f v';
const STREAM = ['XADD s 1-1 f v', 'XADD s 2-1 f v', 'XGROUP CREATE s g 0'];
const PLACES = 'GEOADD g 1 1 m';

export const LOGS = [
  ...[9, 10, 11, 12, 13, 14, 80].map((version) => [
    `RESTORE of version ${version}`,
    restore(STRING, version),
  ]),
  ['RESTORE with no checksum', restore(STRING, 9, false)],
  ['RESTORE with a wrong checksum', aof(['RESTORE', 'k', 0, b.patched(payload(STRING, 9), 2, 'w')])],
  ['RESTORE of a new layout under an old version', restore([20, str(b.listpack(['m']))], 9)],
  ['RESTORE of an unknown type', restore([99, 0], 9)],
  ['RESTORE of a stream with an emptied node', restore([15, FLAWED_STREAMS['an emptied node']], 9)],
  ['RESTORE of a vector set', restore([7, VECTOR_SET], 9)],
  ['RESTORE-ASKING', aof(['RESTORE-ASKING', 'k', 0, payload(STRING, 11)])],
  ...[10, 12, 80].map((version) => [
    `FUNCTION RESTORE of version ${version}`,
    aof(['FUNCTION', 'RESTORE', payload(b.library(LIBRARIES["Redis's API"]), version)]),
  ]),
  [
    "FUNCTION RESTORE with Valkey's API",
    aof(['FUNCTION', 'RESTORE', payload(b.library(LIBRARIES['server.register_function']), 10)]),
  ],
  ...named('FUNCTION LOAD with', LIBRARIES, (code) => aof(['FUNCTION', 'LOAD', 'REPLACE', code])),
  ...[
    ['#TS:1700000000', 'SET k v'],
    ['SET k v', '#a remark'],
    ['SET k v', 'SET k w IFEQ v'],
    ['SET k v', 'SET k w KEEPTTL IFNE x'],
    ['SET k v NX GET'],
    ['SET IFEQ IFNE'],
    ['SET k v', `PEXPIREAT k ${FAR} NX`],
    ['SET k v', 'BITOP DIFF out k other'],
    ['ZADD z 1 m', 'ZADD z CH GT 2 m', 'ZUNIONSTORE out 1 z WEIGHTS 2 AGGREGATE COUNT'],
    [...STREAM, 'XTRIM s MAXLEN 1 DELREF'],
    [...STREAM, 'XADD s MAXLEN = 1 ACKED 3-1 f v'],
    [...STREAM, 'XADD s 3-1 DELREF KEEPREF'],
    [...STREAM, 'XADD s 3-* f v'],
    [...STREAM, 'XADD s IDMP p i 3-1 f v'],
    [...STREAM, 'XGROUP SETID s g 1-1 ENTRIESREAD 1'],
    [...STREAM, 'XSETID s 9-9 ENTRIESADDED 5 MAXDELETEDID 0-0'],
    [...STREAM, 'MULTI', 'XDELEX s IDS 1 1-1', 'EXEC'],
    [HASH, `HPEXPIREAT h ${FAR} FIELDS 1 f`],
    [HASH, `HPEXPIREAT h ${FAR} FIELDS 1 f NX`],
    [HASH, `HPEXPIREAT h ${FAR} XX GT FIELDS 1 f`],
    [HASH, `HPEXPIREAT h ${2 ** 46 - 1} FIELDS 1 f`],
    [HASH, `HPEXPIREAT h ${2 ** 46} FIELDS 1 f`],
    [`HSETEX h PXAT ${2 ** 47} FIELDS 1 f v`],
    [`HSETEX h FIELDS 1 f v PXAT ${FAR}`],
    [`HSETEX fields PXAT ${FAR} FIELDS 1 f v`],
    ['HSETEX h NX FIELDS 1 f v'],
    [HASH, 'HGETDEL h FIELDS 1 f'],
    [`MSETEX 1 k v PXAT ${FAR}`],
    [PLACES, 'GEORADIUS g 1 1 5 KM STORE out'],
    [PLACES, 'GEOSEARCHSTORE out g BYPOLYGON 3 0 0 0 3 3 0'],
    ['VADD v VALUES 2 1 2 e'],
    ['VADD v VALUES 2 1 2 e', 'VADD v VALUES 2 3 4 f CAS'],
    ['VADD v VALUES 2 1 2 e', 'VADD v VALUES 2 3 4 CAS'],
    ['SET k v', 'TRIMSLOTS RANGES 1 0 16383'],
    ['SET k v', 'CLUSTER FLUSHSLOT 7629'],
  ].map((commands) => [commands.at(-1), aof(...commands)]),
].map(([name, content]) => [name, { 'appendonly.aof': content }]);
