import { describe, expect, test } from 'vitest';
import { headerText, LAYOUTS, parseHeader } from '../../../src/rdb/format.js';
import { openPayload } from '../../../src/rdb/decode/payload.js';
import { isWhole, leadingAux } from '../../../src/rdb/check/scan.js';
import { seeded } from '../../support/random.js';
import * as b from '../build.js';
import { listen, recorder, scan, sourceOf, trickling } from '../listen.js';
import { MODULE_ITEMS, SAMPLES, snapshotOf, STREAM } from '../samples.js';

const { bytes, key, len, little, snapshot, str } = b;
const itemsOf = (type, ...value) => listen(snapshot(key(type, 'k', value))).keys[0].items;

test('there is a sample of every layout', () => {
  expect(SAMPLES.map(({ layout }) => layout).sort()).toEqual(Object.keys(LAYOUTS).sort());
});

describe.each(SAMPLES)('$layout', (sample) => {
  const { layout, items } = sample;
  const content = snapshotOf(sample);

  test('gives its content, however the bytes arrive', () => {
    const expected = [{ db: 0, name: layout, nameAtEnd: layout, type: LAYOUTS[layout].type, items }];
    const random = seeded(1);
    for (const most of [() => Infinity, () => 1, () => 1 + random.below(9)]) {
      for (const windowSize of [undefined, 64, 77]) {
        const heard = listen(content, { windowSize }, trickling(content, most));
        expect(heard.keys).toMatchObject(expected);
        for (const result of [heard.scan, scan(content, { windowSize }, trickling(content, most))]) {
          expect(result).toMatchObject({
            fault: null,
            badRecords: [],
            checksum: 'valid',
            end: content.length,
          });
          expect(result.tally.keysIn(LAYOUTS[layout])).toBe(1);
        }
      }
    }
  });

  test('is truncated wherever it is cut', () => {
    for (let size = 9; size < content.length; size++) {
      expect(scan(content.subarray(0, size)).fault?.kind, `at ${size}`).toBe('truncated');
    }
  });
});

describe('encodings', () => {
  test('lengths of every width', () => {
    const widths = [[3], [0x40, 3], [0x80, b.big(4, 3)], [0x81, b.big(8, 3)]];
    expect(widths.map((length) => itemsOf(0, length, 'abc')[0])).toEqual(['abc', 'abc', 'abc', 'abc']);
  });

  test('intsets of 32 and 64 bits', () => {
    for (const [width, values] of [
      [4, [-(2 ** 31), 2 ** 31 - 1]],
      [8, [-(2n ** 63n), 2n ** 53n, 2n ** 53n + 1n]],
    ]) {
      expect(itemsOf(11, str(b.intset(width, values)))).toEqual(values.map(String));
    }
  });

  test('long entries, and more of them than a header can count', () => {
    const long = [4095, 4096, 16383, 16384, 70000].map((length) => 'y'.repeat(length));
    expect(itemsOf(10, str(b.ziplist(long)))).toEqual(long);
    expect(itemsOf(20, str(b.listpack(long)))).toEqual(long);
    const many = Array.from({ length: 66000 }, (_, i) => i);
    expect(itemsOf(20, str(b.listpack(many))).join()).toBe(many.join());
  });

  test.each([
    [true, 'wide-back-length'],
    [false, 'narrow-back-length'],
  ])('both back-length rules (wide: %s)', (wide, feature) => {
    const items = ['z'.repeat(16378), 'next'];
    const heard = listen(snapshot(key(20, 'k', str(b.listpack(items, { wide })))));
    expect(heard.keys[0].items).toEqual(items);
    expect([...heard.scan.features]).toEqual([feature]);
  });

  test("a stream's groups, released entries and producers", () => {
    const groups = [
      {
        pending: [
          [5, 1],
          [6, 0],
        ],
        consumers: [['ann', [[6, 0]]]],
        released: [[5, 1]],
      },
    ];
    const { state } = listen(snapshot(key(27, 'k', b.stream(5, { ...STREAM, groups })))).keys[0];
    const id = (milliseconds, sequence) => (milliseconds << 64n) | sequence;
    expect(state).toEqual({
      lastId: id(...STREAM.lastId),
      maxDeletedId: id(5n, 2n),
      entriesAdded: 9,
      groups: [
        {
          name: bytes('g'),
          lastId: id(5n, 1n),
          entriesRead: 1,
          consumers: [{ name: bytes('ann'), seenAt: 2000, activeAt: 1500 }],
          pending: [
            { id: id(5n, 1n), consumer: null, deliveredAt: 1000, deliveries: 2 },
            { id: id(6n, 0n), consumer: 0, deliveredAt: 1000, deliveries: 2 },
          ],
          released: [id(5n, 1n)],
        },
      ],
      idempotency: {
        durationSeconds: 100,
        maxEntries: 100,
        producers: [{ name: bytes('p'), entries: [{ token: bytes('token'), id: id(5n, 1n) }] }],
        added: 3,
        duplicates: 4,
      },
    });
  });
});

test('many pending entries go to their consumers, in whatever order they are claimed', () => {
  const pending = Array.from({ length: 100 }, (_, i) => [2 ** 31 + (i >> 3), 2 ** 29 * (i & 7)]);
  const share = (index) => pending.filter((_, i) => i % 3 === index);
  const consumers = [
    ['a', share(0)],
    ['b', share(1).reverse()],
    ['c', share(2)],
  ];
  const content = snapshot(key(27, 'k', b.stream(5, { ...STREAM, groups: [{ pending, consumers }] })));
  expect(isWhole(scan(content))).toBe(true);
  const [group] = listen(content).keys[0].state.groups;
  expect(group.pending.map(({ consumer }) => consumer)).toEqual(pending.map((_, i) => i % 3));
});

describe('records', () => {
  const text = (name) => key(0, name, str('v'));

  test.each([
    ['REDIS0001', 1],
    ['REDIS0014', 14],
    ['REDIS0099', 99],
    ['VALKEY080', 80],
    ['REDIS0000', null],
    ['REDIS0080', null],
    ['VALKEY011', null],
    ['REDIS001', null],
    ['redis0009', null],
  ])('the header %s', (header, version) => expect(parseHeader(bytes(header))).toBe(version));

  test('a header is written back as it was', () => {
    for (const header of ['REDIS0006', 'VALKEY080', 'REDIS1014'])
      expect(headerText(parseHeader(bytes(header)))).toBe(header);
  });

  test('databases, expiries and eviction hints belong to the right keys', () => {
    const {
      keys,
      scan: { tally },
    } = listen(
      snapshot([
        [b.select(3), 251, len(3), len(2), 244, [1, 2, 3].map(len)],
        [b.expiry(2n ** 62n), 248, len(70000), text('far')],
        [253, little(4, 1000), 249, 5, text('past')],
        text('stays'),
        [b.select(300), b.expiry(-1), text('far')],
      ]),
    );
    expect(keys.map(({ db, name, expiresAt }) => [db, name, expiresAt])).toEqual([
      [3, 'far', 2n ** 62n],
      [3, 'past', 1000000],
      [3, 'stays', null],
      [300, 'far', null],
    ]);
    expect(tally.databases).toEqual([
      { db: 3, keys: 3, expiring: 2, hintedKeys: 3 },
      { db: 300, keys: 1, expiring: 0, hintedKeys: null },
    ]);
    expect(tally.expired).toBe(1);
  });

  test('an empty database counts if a server must be configured for it', () => {
    const { tally } = scan(snapshot([b.select(15), b.select(16)]));
    expect(tally.databases.map(({ db }) => db)).toEqual([16]);
  });

  test('short strings count alike whether or not they lie whole in the window', () => {
    const sizes = [0, 1, 62, 63, 64, 65];
    const content = snapshot(
      sizes.flatMap((name) =>
        sizes.map((value, i) => [b.select(i), key(0, 'n'.repeat(name), str('v'.repeat(value)))]),
      ),
    );
    const [wide, narrow] = [undefined, 64].map((windowSize) => scan(content, { windowSize }));
    expect([isWhole(wide), wide.tally.keys]).toEqual([true, 36]);
    expect(wide.tally.summary()).toEqual(narrow.tally.summary());
  });

  test('empty collections are skipped, as servers skip them', () => {
    const heard = listen(
      snapshot([key(1, 'a', 0), key(2, 'b', 0), key(16, 'c', str(b.listpack([]))), key(18, 'd', 0)]),
    );
    expect([heard.keys, heard.scan.tally.keys, isWhole(heard.scan)]).toEqual([[], 0, true]);
  });

  test('aux fields, functions, module data and key metadata', () => {
    const code = '#!lua name=lib\nreturn';
    const content = snapshot([
      [b.aux('redis-ver', '8.8.0'), 250, str('bits'), b.intStr(1, 64), b.library(code)],
      [247, b.moduleId('ft_index0', 2), 2, 2, MODULE_ITEMS],
      [243, 2, little(4, 1), 0, little(4, 0x04108300), MODULE_ITEMS, text('tagged')],
    ]);
    const heard = listen(content);
    expect(Object.fromEntries(leadingAux(sourceOf(content), 14))).toEqual({
      'redis-ver': '8.8.0',
      bits: '64',
    });
    expect(heard.others).toEqual([code, ['ft_index0', true]]);
    expect(heard.scan.functions).toEqual(['lib']);
    expect(Object.fromEntries(heard.scan.modules)).toEqual({ ft_index0: 0, BBCD: 1 });
  });

  test.each([
    ['Valkey slot import', 80, [243, str('job'), b.counted([[len(1), len(900)]])], ['slot-import']],
    ['Enterprise opcodes', 11, [121, len(5), 107, len(9)], ['foreign-opcode']],
    ['Dragonfly key flags', 9, [b.aux('df-ver', '1'), 220, little(4, 2), little(4, 77)], ['foreign-opcode']],
    ['KeyDB aux after an expiry', 9, [b.expiry(5), b.aux('mvcc-tstamp', '1')], []],
    [
      'a pre-release function',
      10,
      [246, str('f'), str('lua'), 1, str('about'), str('x')],
      ['pre-release-function', 'functions'],
    ],
  ])('%s', (_name, version, records, features) => {
    const result = scan(snapshot([records, text('k')], version));
    expect([isWhole(result), result.tally.keys, [...result.features]]).toEqual([true, 1, features]);
  });

  test('a checksum is valid, wrong or absent', () => {
    const content = snapshot(text('k'));
    const variants = [
      content,
      b.patched(content, -10, 'w'),
      b.patched(content, -8, Buffer.alloc(8)),
      snapshot(text('k'), 4),
    ];
    expect(variants.map((each) => scan(each).checksum)).toEqual(['valid', 'wrong', 'absent', 'absent']);
  });

  test('a DUMP payload is read only if its footer vouches for it', () => {
    const body = bytes(11, str(b.intset(2, [4])), little(2, 11));
    const payload = bytes(body, little(8, b.bitwiseCrc(body)));
    const { keys, sink } = recorder();
    openPayload(payload, sink).readUnnamedValue();
    expect(keys[0].items).toEqual(['4']);
    expect([openPayload(b.patched(payload, 10, 5)), openPayload(bytes('short'))]).toEqual([null, null]);
  });
});
