import { gzipSync } from 'node:zlib';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';

const WORDS = 'alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike'.split(' ');
const FUTURE = 4102444800000;

export const uuid = ({ bytes }) =>
  bytes(16)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
const text = ({ below, pick }, words) => times(1 + below(words), () => pick(WORDS)).join(' ');
const document = (random) => JSON.stringify({ id: random.below(1e9), note: text(random, 40) });

/** A snapshot of a few string keys, as an application that keeps backups in Redis would store it. */
const innerSnapshot = (random, name) =>
  Buffer.concat([
    Buffer.from('REDIS0009\xfa\x05ctime\x0a1700000000\xfe\x00', 'latin1'),
    ...times(3 + random.below(20), () => {
      const [key, value] = [Buffer.from(name(random)), random.bytes(40)];
      return Buffer.concat([Buffer.of(0, key.length), key, Buffer.of(value.length), value]);
    }),
    Buffer.of(255),
    random.bytes(8),
  ]);

/** A key of any type and encoding. Collections hold names like those of the keys. */
function anyType(random, key, name) {
  const { below, pick, chance, bytes } = random;
  const size = chance(0.04) ? 130 + below(100) : 1 + below(12);
  const value = () =>
    pick([() => below(300), () => text(random, 8), () => document(random), () => bytes(1 + below(90))])();
  return pick([
    () => [['SET', key, value()]],
    () => [['SET', key, value()]],
    () => [['SET', key, document(random)]],
    () => [['RPUSH', key, ...times(size, value)]],
    () => [['SADD', key, ...times(size, () => name(random))]],
    () => [['SADD', key, ...times(size, () => below(1e5))]],
    () => [['HSET', key, ...times(size, (i) => [`field${i}`, value()]).flat()]],
    () => [['ZADD', key, ...times(size, () => [pick([0, below(1e4), below(1e9) / 7]), name(random)]).flat()]],
    () => [
      ...times(1 + below(4), (i) => ['XADD', key, `${i + 1}-1`, 'what', text(random, 4)]),
      ['XGROUP', 'CREATE', key, 'readers', '0'],
    ],
    () => [['PFADD', key, ...times(size, () => below(1e6))]],
  ])();
}

function blob(random, key, name) {
  const { below, pick, bytes } = random;
  const message = (each) =>
    Buffer.from(`\x08\x00\x12${String.fromCharCode(each.length)}${each}\x18\x00`, 'latin1');
  const value = pick([
    () => bytes(1 + below(600)),
    () => gzipSync(document(random)),
    () => aof(...times(1 + below(3), () => ['SET', name(random), document(random)])),
    () => Buffer.concat(times(1 + below(20), () => message(name(random)))),
    () => Buffer.from(Int32Array.from({ length: 1 + below(100) }, () => below(2000)).buffer),
    () => innerSnapshot(random, name),
  ])();
  return [['SET', key, value]];
}

function expiringFields(random, key, name) {
  if (random.chance(0.97)) return anyType(random, key, name);
  const fields = times(200 + random.below(600), (i) => `sensor-${i}`);
  const expiring = fields.filter(() => random.chance(0.05)).concat(fields[0]);
  return [
    [
      'HSET',
      key,
      ...fields.flatMap((field) => [field, `${text(random, 4)}${'.'.repeat(field === fields[0] ? 70 : 0)}`]),
    ],
    ['HPEXPIREAT', key, FUTURE, 'FIELDS', expiring.length, ...expiring],
  ];
}

const prefixed = ({ pick, below }) => `${pick(['user', 'cart', 'session', 'feed'])}:${below(1e7)}`;

/** Kinds of data: how keys are named, what they hold, the databases that they go to, and the share that expires. */
export const DATASETS = {
  'all types': { name: prefixed, write: anyType, expiring: 0.3 },
  'UUID names': { name: uuid, write: anyType, expiring: 0.3 },
  'numbers as names': { name: ({ below, pick }) => String(below(pick([1e5, 1e9]))), write: anyType },
  'binary names': { name: ({ bytes, pick }) => bytes(pick([8, 16, 20])), write: anyType },
  'binary values': { name: prefixed, write: blob, expiring: 0.1 },
  counters: { name: prefixed, write: ({ below }, key) => [['SET', key, below(1e6)]], scale: 12 },
  'many databases': { name: prefixed, write: anyType, databases: [0, 1, 2, 3, 4, 5, 6, 7], expiring: 0.2 },
  'expiring fields': { name: prefixed, write: expiringFields, needsFieldExpiry: true },
};

/** The commands that fill a server with about `keys` keys, and those that change it as an hour of use might. */
export function historyOf({ name, write, databases = [0], expiring = 0, scale = 1 }, random, keys) {
  const all = times(keys * scale, () => [random.pick(databases), name(random)]);
  const written = ([db, key]) => [
    ['SELECT', db],
    ['DEL', key],
    ...write(random, key, name),
    ...(random.chance(expiring) ? [['PEXPIREAT', key, FUTURE + random.below(1e9)]] : []),
  ];
  const tenth = Math.floor(all.length / 10);
  const deleted = all.slice(0, tenth).flatMap(([db, key]) => [
    ['SELECT', db],
    ['DEL', key],
  ]);
  return {
    first: all.slice(0, -tenth).flatMap(written),
    later: [...deleted, ...all.slice(6 * tenth).flatMap(written)],
  };
}

const job = (random, i) => `job:${i}:${random.bytes(4 + random.below(20)).toString('hex')}`;

/** The words that add element `i` to a large key, after the command's name and the key's. */
export const LARGE_KEYS = {
  list: ['RPUSH', (random, i) => [job(random, i)]],
  set: ['SADD', (random) => [uuid(random)]],
  'set of binary members': ['SADD', ({ bytes }) => [bytes(16)]],
  'sorted set': ['ZADD', (random, i) => [random.below(1e6) / 4, job(random, i)]],
  hash: ['HSET', (random, i) => [`field${i}`, random.chance(0.3) ? random.below(300) : document(random)]],
  'hash of UUIDs': ['HSET', (random) => [uuid(random), uuid(random)]],
  stream: ['XADD', (random, i) => [`${1e12 + i}-0`, 'job', job(random, i)]],
};

/** Commands that write the key `large` among some small ones. */
export function largeKeyCommands(kind, random, elements) {
  const [command, words] = LARGE_KEYS[kind];
  const perCommand = command === 'XADD' ? 1 : 500;
  return [
    ...times(2000, (i) => ['SET', `session:${i}`, uuid(random)]),
    ...times(elements / perCommand, (batch) => [
      command,
      'large',
      ...times(perCommand, (i) => words(random, batch * perCommand + i)).flat(),
    ]),
    ...(command === 'XADD'
      ? [
          ['XGROUP', 'CREATE', 'large', 'workers', '0'],
          ['XREADGROUP', 'GROUP', 'workers', 'one', 'COUNT', 20, 'STREAMS', 'large', '>'],
        ]
      : []),
  ];
}
