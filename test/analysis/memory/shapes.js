// Kinds of key, for holding the memory models against real servers. A key's name begins with its shape and a colon.
import { accepts } from '../../../dist/model/releases/features.js';
import { parseTarget } from '../../../dist/model/target.js';
import { seeded, times } from '../../support/random.js';

const YEAR_2100 = 4102444800000;

function shapesOf({ below, pick, chance, bytes }) {
  const between = (least, most) => least + below(most - least + 1);
  const text = (least, most) => `x${bytes(most).toString('hex')}`.slice(0, between(least, most));
  const words = times(200, () => text(3, 9));
  const prose = (least, most) => times(between(least, most), () => pick(words)).join(' ');
  const several = (least, most, make) => times(between(least, most), make).flat();
  const number = () => (chance(0.2) ? -1 : 1) * below(10 ** between(1, 14));
  const one = (name, rest) => (key) => [[name, key, ...rest()]];
  const hash = (least, most, value) => one('HSET', () => several(least, most, (i) => [`field${i}`, value()]));
  const zset = (least, most, score, member) =>
    one('ZADD', () => several(least, most, () => [score(), member()]));
  const stream = (key, least, most) =>
    times(between(least, most), (i) => ['XADD', key, `${1.7e12 + 37 * i}-0`, 'event', pick(words), 'n', i]);
  const expiring = (least, most) => (key) => {
    const [command] = hash(least, most, () => text(4, 30))(key);
    const fields = command.filter((_, index) => index > 0 && index % 4 === 2);
    return [
      command,
      ...fields.map((field) => ['HPEXPIREAT', key, YEAR_2100 + below(1e6), 'FIELDS', 1, field]),
    ];
  };
  /** [keys, the commands for one, the feature that it needs] */
  return {
    'small-number': [1500, one('SET', () => [below(10_000)])],
    number: [1500, one('SET', () => [number()])],
    'short-string': [1500, one('SET', () => [text(0, 30)])],
    string: [1500, one('SET', () => [text(30, 140)])],
    'expiring-string': [1500, one('SET', () => [text(5, 120), 'PXAT', YEAR_2100 + below(1e9)])],
    'long-name': [500, (key) => [['SET', `${key}:${text(20, 300)}`, text(1, 50)]]],
    document: [200, one('SET', () => [prose(50, 1500)])],
    blob: [4, one('SET', () => [bytes(between(70_000, 200_000))])],
    bitmap: [20, one('SETBIT', () => [between(1000, 400_000), 1])],
    hyperloglog: [20, one('PFADD', () => several(1, 2500, (i) => `v${i}`))],
    'small-hash': [400, hash(1, 30, () => (chance(0.3) ? number() : text(1, 40)))],
    'medium-hash': [20, hash(130, 500, () => text(1, 20))],
    'wide-hash': [300, hash(2, 30, () => text(40, 200))],
    'one-long-field': [200, hash(10, 60, () => (chance(0.05) ? text(100, 400) : text(1, 12)))],
    'large-hash': [8, hash(600, 2500, () => text(1, 40))],
    'expiring-fields': [150, expiring(2, 20), 'field-expiry'],
    'many-expiring-fields': [3, expiring(600, 1200), 'field-expiry'],
    'small-list': [400, one('RPUSH', () => several(1, 30, () => (chance(0.3) ? number() : text(1, 30))))],
    'large-list': [8, one('RPUSH', () => several(500, 2500, () => prose(1, 8)))],
    'list-of-documents': [10, one('RPUSH', () => several(3, 12, () => prose(100, 2000)))],
    'integer-set': [300, one('SADD', () => several(1, 60, () => below(10 ** between(2, 11))))],
    'large-integer-set': [8, one('SADD', () => several(600, 2500, () => below(1e9)))],
    'small-set': [400, one('SADD', () => several(1, 30, () => text(3, 30)))],
    'wide-set': [150, one('SADD', () => several(2, 20, () => text(50, 150)))],
    'large-set': [8, one('SADD', () => several(200, 2500, () => text(8, 40)))],
    'small-zset': [
      400,
      zset(
        1,
        30,
        () => (chance(0.5) ? number() : below(1e6) / 100),
        () => text(3, 30),
      ),
    ],
    'wide-zset': [150, zset(2, 20, number, () => text(60, 200))],
    'large-zset': [8, zset(200, 2500, number, () => text(8, 40))],
    geo: [60, one('GEOADD', () => several(5, 200, () => [below(170), below(80), text(6, 12)]))],
    'short-stream': [100, (key) => stream(key, 1, 10)],
    'long-stream': [3, (key) => stream(key, 500, 1500)],
    'stream-with-groups': [
      8,
      (key) => [
        ...stream(key, 100, 300),
        ...times(2, (group) => [
          ['XGROUP', 'CREATE', key, `group${group}`, 0],
          ...times(3, (i) => [
            'XREADGROUP',
            'GROUP',
            `group${group}`,
            `worker${i}`,
            'COUNT',
            30,
            'STREAMS',
            key,
            '>',
          ]),
        ]).flat(),
      ],
    ],
    array: [
      60,
      (key) => [['ARSET', key, 0, ...several(1, 200, () => (chance(0.5) ? number() : text(1, 30)))]],
      'arrays',
    ],
    'sparse-array': [
      60,
      (key) => times(between(1, 20), () => ['ARSET', key, below(10 ** between(3, 9)), text(1, 30)]),
      'arrays',
    ],
  };
}

/** The commands for every shape that all these releases have. */
export function shapeCommands(releases, { seed = 1, scale = 1, only } = {}) {
  return Object.entries(shapesOf(seeded(seed)))
    .filter(([, [, , feature]]) => !feature || releases.every((name) => accepts(parseTarget(name), feature)))
    .filter(([shape]) => only?.test(shape) ?? true)
    .flatMap(([shape, [keys, commands]]) =>
      times(Math.ceil(keys * scale), (i) => commands(`${shape}:${i}`)).flat(),
    );
}
