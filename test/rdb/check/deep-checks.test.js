import { describe, expect, test } from 'vitest';
import { isWhole } from '../../../src/rdb/check/scan.js';
import { unsupportedPart } from '../../../src/rdb/check/trailer.js';
import * as b from '../build.js';
import { complaintOf, listen, scan, sourceOf, trickling } from '../listen.js';
import { STREAM } from '../samples.js';

const { bytes, counted, double, key, len, listpack, little, patched, snapshot, str, ziplist } = b;
const packed = (type, container) => key(type, 'bad', str(container));
const after = key(0, 'after', str('v'));
const PACK = listpack(['ab', 'c']);
const ZIP = ziplist(['ab', 'c']);
const MAP = b.zipmap([['a', 'b']]);
const expiring = (...items) => key(25, 'bad', little(8, 5), str(listpack(items)));
const stream = (changes) => key(27, 'bad', b.stream(5, { ...STREAM, ...changes }));
const entry = (...id) => ({ id, fields: ['f', 'v'] });
const inOneNode = (...entries) => stream({ nodes: [b.streamNode(entries)], length: entries.length });
const node = (alter) => stream({ nodes: [b.streamNode([entry(1, 1)], alter)], length: 1 });
const group = (changes) => stream({ groups: [{ pending: [[5, 1]], ...changes }] });
const owner = (name) => [name, [[5, 1]]];

/** The record's end is known, so the scan goes on behind it. */
const BAD_VALUES = [
  ['not the size it says', packed(20, patched(PACK, 0, 99))],
  ['not the size it says', packed(20, '')],
  ['no end mark', packed(20, patched(PACK, -1, 0))],
  ['runs past the end', packed(20, patched(PACK, 6, 0xbf))],
  ['runs past the end', packed(20, patched(PACK, 6, 0xf0, little(4, -1)))],
  ['unknown encoding', packed(20, patched(PACK, 6, 0xf5))],
  ['unknown encoding', packed(20, patched(PACK, 10, 0xff))],
  ['wrong back-length', packed(20, patched(PACK, 9, 4))],
  ['wrong back-length', packed(20, patched(listpack(['x'.repeat(200)]), -2, 0x4a))],
  ['wrong entry count', packed(20, patched(PACK, 4, 3))],
  ['not the size it says', packed(10, patched(ZIP, 0, 99))],
  ['no end mark', packed(10, patched(ZIP, -1, 0))],
  ['ends early', packed(10, patched(ZIP, 14, 0xff))],
  ['wrong back-link', packed(10, patched(ZIP, 14, 3))],
  ['unknown encoding', packed(10, patched(ZIP, 11, 0xc1))],
  ['runs past the end', packed(10, patched(ZIP, 15, 2))],
  ['wrong last entry', packed(10, patched(ZIP, 4, 10))],
  ['wrong entry count', packed(10, patched(ZIP, 8, 1))],
  ['empty or has no end mark', packed(9, b.zipmap([]))],
  ['ends early', packed(9, patched(MAP, 3, 0xff))],
  ['invalid length', packed(9, bytes(1, 254, little(4, 1), 'a', 1, 0, 'b', 0xff))],
  ['runs past the end', packed(9, patched(MAP, 4, 9))],
  ['wrong entry count', packed(9, patched(MAP, 0, 2))],
  ['is empty', packed(11, b.intset(2, []))],
  ['unknown width', packed(11, b.intset(3, [1]))],
  ['not the size it says', packed(11, patched(b.intset(2, [1]), 4, 2))],
  ['out of order', packed(11, b.intset(4, [2, 1]))],
  ['out of order', packed(11, b.intset(8, [2n ** 60n, 2n ** 60n]))],
  ['lacks its value', packed(16, listpack(['a']))],
  ['is repeated', packed(16, listpack(['a', 1, 'b', 1, 'a', 2]))],
  ['is repeated', packed(20, listpack([-12, 'x', '-12']))],
  ['is repeated', packed(20, listpack(['9007199254740993', 2n ** 53n + 1n]))],
  ['is repeated', packed(13, ziplist(['7', 1, 7, 2]))],
  [
    'is repeated',
    packed(
      9,
      b.zipmap([
        ['a', '1'],
        ['a', '2'],
      ]),
    ),
  ],
  ['is repeated', packed(17, listpack(['a', 1, 'a', 2]))],
  ['is repeated', key(2, 'bad', counted([str('5'), str('x'), b.intStr(1, 5)]))],
  [
    'is repeated',
    key(
      4,
      'bad',
      counted([
        [str('z'.repeat(99)), 0],
        [b.lzfStr('z'.repeat(99)), 0],
      ]),
    ),
  ],
  [
    'is repeated',
    key(
      5,
      'bad',
      counted([
        [str('a'), double(1)],
        [str('a'), double(2)],
      ]),
    ),
  ],
  ['not a number', key(5, 'bad', counted([[str('a'), double(NaN)]]))],
  ['not a number', key(3, 'bad', counted([[str('a'), 253]]))],
  ['not a number', packed(17, listpack(['a', 'nan']))],
  ['not a number', packed(17, listpack(['a', '1.2.3']))],
  ['not a number', packed(17, listpack(['a', '-']))],
  ['out of order', packed(17, listpack(['a', 2, 'b', '1.5']))],
  ['out of order', packed(17, listpack(['b', 1, 'a', 1]))],
  ['out of order', packed(17, listpack(['a', '1.0000000000000004', 'b', '1.0000000000000002']))],
  ['out of order', packed(17, listpack(['b', '0.1', 'a', '0.10000000000000001']))],
  ['out of order', packed(17, listpack(['a', '-1.25', 'b', '-1.35']))],
  ['expiry is invalid', expiring('f', 'v', 'soon')],
  ['expiry is invalid', expiring('f', 'v', -1)],
  ['expiry is invalid', expiring('f', 'v', 2 ** 48)],
  ['order of their expiry', expiring('f', 'v', 9, 'g', 'v', 5)],
  ['order of their expiry', expiring('f', 'v', 0, 'g', 'v', 5)],
  ['expiry is invalid', key(24, 'bad', little(8, 2 ** 48 - 1), counted([[2, str('f'), str('v')]]))],
  ['does not decompress', key(0, 'bad', 0xc3, 2, 5, 0x20, 0)],
  ['does not decompress', key(0, 'bad', 0xc3, 2, len(2 ** 40), 0, 'a')],
  ['does not decompress', key(16, 'bad', 0xc3, 0, 0)],
  ['beyond its last id', stream({ lastId: [6, 0] })],
  ['nodes are out of order', stream({ nodes: STREAM.nodes.toReversed() })],
  ['entries are out of order', stream({ nodes: [b.streamNode([entry(1, 2), entry(1, 1)])], length: 2 })],
  ['entries are out of order', inOneNode(entry(1, 0), entry(2, 5), entry(2, 6), entry(2, 6))],
  ['entries are out of order', inOneNode(entry(1, 0), entry(3, 0), entry(2, 9))],
  ['entries are out of order', inOneNode(entry(1, 0), entry(2, 2n ** 64n - 1n), entry(2, 0))],
  ['entries are out of order', inOneNode(entry(2n ** 64n - 1n, 0), entry(0, 0))],
  [
    'beyond its last id',
    stream({ nodes: [b.streamNode([entry(1, 0), entry(3, 0)])], length: 2, lastId: [2, 0] }),
  ],
  ['wrong entry count', node((items) => items.with(1, 1))],
  ['node is malformed', node(() => [])],
  ['node is malformed', node((items) => items.with(2, 2 ** 40))],
  ['node is malformed', node((items) => items.with(4, 1))],
  ['node is malformed', node((items) => items.with(6, 'x'))],
  ['node is malformed', node((items) => items.with(-1, 5))],
  ['two groups', stream({ groups: [{}, {}] })],
  ['two consumers', group({ consumers: [owner('a'), ['a', []]] })],
  ['claimed twice', group({ consumers: [owner('a'), owner('b')] })],
  ['claimed twice', group({ consumers: [owner('a')], released: [[5, 1]] })],
  [
    "not the group's",
    group({
      consumers: [
        [
          'a',
          [
            [5, 1],
            [9, 9],
          ],
        ],
      ],
    }),
  ],
  ['belongs to no consumer', group({})],
  ['IDMP settings', stream({ idmp: [0, 100] })],
  ['two producers', stream({ producers: ['p', 'p'] })],
  ['item is too long', key(28, 'bad', 1, 0, 0, 3, str('12345678'))],
  ['first line', b.library('return 1')],
  ['first line', b.library('#!lua name=a')],
  ['first line', b.library('#!lua name=a-b\n')],
  ['first line', b.library('#!lua name=a more\n')],
  ['first line', b.library('#! name=a\n')],
  ['two expiries', bytes(b.expiry(1), b.expiry(2), key(0, 'bad', 0))],
  ['impossible number of keys', bytes(251, len(2 ** 40), 0)],
  ['impossible number of keys', bytes(251, 1, len(2 ** 40))],
  ['impossible number of keys', bytes(244, 1, len(2 ** 40), 0)],
];

/** The scan cannot go on. */
const FAULTS = [
  ['unknown', 'unknown record type', key(8, 'bad')],
  ['unknown', 'unknown value type', bytes(b.expiry(1), 99)],
  ['unknown', 'unknown string encoding', key(0, 'bad', 0xc4)],
  ['unknown', 'unknown kind', key(28, 'bad', 1, 0, 0, 4)],
  ['malformed', 'invalid length', key(0, 'bad', 0x82)],
  ['malformed', 'invalid length', key(1, 'bad', 0xc0, 1)],
  ['malformed', 'invalid length', bytes(248, len(2n ** 64n - 1n))],
  ['malformed', 'zero bytes', Buffer.alloc(20)],
  ['malformed', 'zero bytes', key(2, 'bad', len(2 ** 40), Buffer.alloc(20))],
  ['malformed', 'database number', b.select(2 ** 31)],
  ['malformed', 'unknown kind', key(18, 'bad', 1, 3)],
  ['malformed', 'node is empty', key(18, 'bad', 1, 1, 0)],
  ['malformed', 'key is not an id', key(15, 'bad', 1, str('short'))],
  [
    'malformed',
    'repeated or out of order',
    group({
      pending: [
        [5, 1],
        [5, 1],
      ],
    }),
  ],
  ['malformed', 'header is invalid', key(28, 'bad', 0, 0)],
  ['malformed', 'indexes are out of order', key(28, 'bad', 2, 0, [4, 0, 0], [4, 0, 0])],
  ['malformed', 'unknown item', key(7, 'bad', b.moduleId('ReJSON-RL', 3), 6)],
  ['malformed', 'when to load', bytes(247, b.moduleId('ft_index0', 2), 1, 1, 0)],
  ['malformed', 'too many classes', bytes(243, 8)],
  ['malformed', 'not directly before', bytes(243, 0, b.expiry(5))],
  ['truncated', 'past the end', key(0, 'bad', len(2 ** 50))],
  ['truncated', 'past the end', key(0, 'bad', 0xc3, len(2 ** 31), len(2 ** 32))],
];

describe('with a valid checksum', () => {
  test.each(BAD_VALUES)('bad value %#: %s', (reason, record) => {
    const content = snapshot([record, after]);
    for (const result of [
      scan(content),
      scan(
        content,
        { windowSize: 64 },
        trickling(content, () => 1),
      ),
    ]) {
      expect(result).toMatchObject({ checksum: 'valid', fault: null, badRecordCount: 1 });
      expect(result.badRecords[0]).toMatchObject({ offset: 9, length: record.length });
      expect(complaintOf(result)).toContain(reason);
      expect(isWhole(result)).toBe(false);
    }
    const heard = listen(content);
    expect(complaintOf(heard.scan)).toContain(reason);
    expect(heard.keys.filter(({ nameAtEnd }) => nameAtEnd)).toEqual([]);
  });

  test.each(FAULTS)('fault %#: %s, %s', (kind, reason, record) => {
    const content = snapshot([key(0, 'before', str('v')), record, after]);
    for (const result of [scan(content), listen(content).scan]) {
      expect(result).toMatchObject({ fault: { kind, offset: 19 }, end: null, checksum: 'unreached' });
      expect(result.fault.reason).toContain(reason);
    }
  });

  test('two function libraries of one name', () => {
    const library = b.library('#!lua name=a\n');
    expect(complaintOf(scan(snapshot([library, library])))).toContain('two function libraries');
  });

  test.each(['#!lua name=a_1\n', '#!LUA  NAME=a_1 \r\nx', '#!lua "name=a_1"\n', "#!lua name='a_1'\n"])(
    'the function library %j is sound',
    (code) => expect(scan(snapshot(b.library(code))).functions).toEqual(['a_1']),
  );

  test('an engine other than Lua needs a module', () => {
    expect([...scan(snapshot(b.library('#!hello name=a\n'))).modules.keys()]).toEqual(['hello']);
  });

  test('members that only look alike are distinct', () => {
    const members = [0, '00', '-0', '+0', '', 1, '01', '1.0', '1 ', -1, '-01', '4294967297', 2 ** 32];
    expect(isWhole(scan(snapshot(packed(20, listpack(members)))))).toBe(true);
  });
});

test('an unknown type is a newer format if the checksum holds, and damage if not', () => {
  const content = snapshot([after, key(60, 'new', 'anything')]);
  const verdict = (each) => unsupportedPart(sourceOf(each), scan(each));
  expect(verdict(content)).toMatchObject({ offset: 18, end: content.length });
  expect(verdict(patched(content, -12, 'X'))).toBeNull();
});
