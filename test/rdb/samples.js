import * as b from './build.js';

const { bytes, counted, double, len, listpack, little, lzfStr, str, ziplist } = b;

const INTEGERS = [0, 12, 13, 127, 128, -1, -128, -129, 4095, 4096, -4096, -4097, 32767, 32768, -32769].concat(
  [8388607, 8388608, -8388609, 2147483647, -2147483648, 2147483648, 2n ** 63n - 1n, -(2n ** 63n)],
);
const TEXTS = ['', 'a', ...[63, 64, 126, 253, 254, 300].map((length) => 'x'.repeat(length))];
const ITEMS = [...INTEGERS, ...TEXTS];
const LONG = 'to be or not '.repeat(40);
const SOON = 4102444800000;

const PAIRS = ['f', 'v', 7, -300, 'g', ''];
const FIELDS = [
  ['f', 'v', null],
  ['7', '-300', null],
  ['g', '', null],
];
const EXPIRING = [
  ['f', 'v', SOON],
  ['g', 'w', SOON + 5],
  ['h', 'x', null],
];
const TRIPLES = ['f', 'v', SOON, 'g', 'w', SOON + 5, 'h', 'x', 0];
const SCORED = [
  'low',
  '-inf',
  'a',
  -2,
  5,
  '0.10000000000000001',
  'b',
  '0.10000000000000001',
  'c',
  '1e+30',
  'd',
  'inf',
];
const SCORES = [
  ['low', -Infinity],
  ['a', -2],
  ['5', 0.1],
  ['b', 0.1],
  ['c', 1e30],
  ['d', Infinity],
];

export const STREAM = {
  nodes: [
    b.streamNode([
      { id: [5, 1], fields: ['a', 'x', 'b', 7] },
      { id: [5, 2], fields: ['a', 'y', 'b', 8], deleted: true },
      { id: [6, 0], fields: ['other', 'z'] },
    ]),
    b.streamNode([{ id: [2n ** 64n - 1n, 2n ** 63n], fields: ['c', ''] }]),
  ],
  length: 3,
  lastId: [2n ** 64n - 1n, 2n ** 63n],
  groups: [
    {
      pending: [
        [5, 1],
        [6, 0],
      ],
      consumers: [
        ['ann', [[6, 0]]],
        ['bob', [[5, 1]]],
      ],
    },
  ],
  producers: ['p'],
};
const STREAM_ENTRIES = [
  ['5-1', 'a', 'x', 'b', '7'],
  ['6-0', 'other', 'z'],
  ['18446744073709551615-9223372036854775808', 'c', ''],
];

export const MODULE_ITEMS = bytes(1, len(5), 2, len(2 ** 40), 3, 'ffff', 4, double(1), 5, lzfStr(LONG), 0);
const MODULE = bytes(b.moduleId('ReJSON-RL', 3), MODULE_ITEMS);

const sample = (layout, type, value, items, more = {}) => ({
  layout,
  record: b.key(type, layout, value),
  items,
  version: 14,
  before: [],
  ...more,
});
const DRAGONFLY = { version: 9, before: [b.aux('df-ver', 'v1.30')] };
const vendor = (layout, type, value, more = DRAGONFLY) =>
  sample(layout, type, value, [[layout, 0, bytes(value).length]], more);
const bloom = (bits) => [len(0), double(2), double(0.01), [0, 1, 100].map(len), counted([[len(7), bits]])];
const CHUNKED = [len(5), str('abc'), str('de')];

/** A record in each layout, with the pieces that a sink must hear. */
export const SAMPLES = [
  sample('string', 0, lzfStr(LONG), [LONG]),
  sample(
    'list',
    1,
    counted([str('a'), b.intStr(1, -5), b.intStr(2, -300), b.intStr(4, -(2 ** 31)), lzfStr(LONG)]),
    ['a', '-5', '-300', '-2147483648', LONG],
  ),
  sample('set', 2, counted([str(''), b.intStr(1, 5), lzfStr(LONG)]), ['', '5', LONG]),
  sample(
    'zset-text-scores',
    3,
    counted([
      [str('a'), str('1.5')],
      [str('b'), 254],
      [str('c'), 255],
    ]),
    [
      ['a', 1.5],
      ['b', Infinity],
      ['c', -Infinity],
    ],
  ),
  sample(
    'hash',
    4,
    counted([
      [str('f'), lzfStr(LONG)],
      [lzfStr(LONG), b.intStr(1, 1)],
    ]),
    [
      ['f', LONG, null],
      [LONG, '1', null],
    ],
  ),
  sample(
    'zset',
    5,
    counted([
      [str('a'), double(1e-300)],
      [str('b'), double(-0)],
    ]),
    [
      ['a', 1e-300],
      ['b', -0],
    ],
  ),
  sample('module', 7, MODULE, [['ReJSON-RL', 3, MODULE.length]]),
  sample(
    'hash-zipmap',
    9,
    str(
      b.zipmap([
        ['f', 'v', 3],
        [LONG, LONG],
      ]),
    ),
    [
      ['f', 'v', null],
      [LONG, LONG, null],
    ],
  ),
  sample('list-ziplist', 10, str(ziplist(ITEMS)), ITEMS.map(String)),
  sample('intset', 11, str(b.intset(2, [-32768, 0, 32767])), ['-32768', '0', '32767']),
  sample('zset-ziplist', 12, str(ziplist(SCORED)), SCORES),
  sample('hash-ziplist', 13, str(ziplist(PAIRS)), FIELDS),
  sample('quicklist-ziplist', 14, counted([str(ziplist(['a'])), str(ziplist([])), lzfStr(ziplist([LONG]))]), [
    'a',
    LONG,
  ]),
  sample('hash-listpack', 16, str(listpack(PAIRS)), FIELDS),
  sample('zset-listpack', 17, str(listpack(SCORED)), SCORES),
  sample(
    'quicklist',
    18,
    counted([
      [2, lzfStr(listpack(ITEMS))],
      [1, str('plain')],
      [2, str(listpack([1]))],
    ]),
    [...ITEMS.map(String), 'plain', '1'],
  ),
  sample('set-listpack', 20, str(listpack(ITEMS)), ITEMS.map(String)),
  ...[15, 19, 21, 26, 27].map((type, i) =>
    sample(`stream-${i + 1}`, type, b.stream(i + 1, STREAM), STREAM_ENTRIES),
  ),
  sample(
    'hash-expiring-pre-release',
    22,
    counted(EXPIRING.map(([f, v, at]) => [len(at ?? 0), str(f), str(v)])),
    EXPIRING,
  ),
  sample(
    'hash-expiring-valkey',
    22,
    counted(EXPIRING.map(([f, v, at]) => [str(f), str(v), little(8, at ?? -1)])),
    EXPIRING,
    { version: 80 },
  ),
  sample('hash-listpack-expiring-pre-release', 23, str(listpack(TRIPLES)), EXPIRING),
  sample(
    'hash-expiring',
    24,
    [little(8, SOON), counted(EXPIRING.map(([f, v, at]) => [len(at ? at - SOON + 1 : 0), str(f), str(v)]))],
    EXPIRING,
  ),
  sample('hash-listpack-expiring', 25, [little(8, SOON), str(listpack(TRIPLES))], EXPIRING),
  sample(
    'array',
    28,
    [
      [4, 1, 9].map(len),
      [len(0), 0, str('long enough')],
      [len(1), 1, little(8, -7)],
      [len(9), 2, double(3)],
      [len(2n ** 64n - 2n), 3, str('tiny')],
    ],
    [{ cursor: 9n }, [0n, 'long enough'], [1n, '-7'], [9n, '3.0'], [2n ** 64n - 2n, 'tiny']],
  ),
  vendor('dragonfly-json', 30, str('{"a":1}')),
  sample(
    'dragonfly-hash',
    31,
    counted([['f', 'v', '10'].map(str), ['g', 'w', '-1'].map(str)]),
    [
      ['f', 'v', 1675209610000],
      ['g', 'w', null],
    ],
    DRAGONFLY,
  ),
  sample('dragonfly-set', 32, counted([['a', '-1'].map(str)]), ['a'], DRAGONFLY),
  vendor('dragonfly-bloom', 33, bloom(str('bits'))),
  vendor('dragonfly-chunked-bloom', 34, bloom(CHUNKED)),
  vendor('dragonfly-count-min', 35, [[2, 3, 9].map(len), Buffer.alloc(48, 1)]),
  vendor('dragonfly-top-k', 36, [
    [0, 3, 8, 7].map(len),
    double(0.9),
    counted([[str('a'), len(4)]]),
    str('raw'),
  ]),
  vendor('dragonfly-cuckoo', 37, [[2, 20, 1, 8, 1, 0].map(len), counted([CHUNKED])]),
  vendor('keydb-cron', 64, [str('return 1'), little(8, 1), little(8, 2), counted([str('k')]), counted([])], {
    version: 9,
  }),
];

export const snapshotOf = ({ before, record, version }) => b.snapshot([before, record], version);
