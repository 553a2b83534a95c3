import { times } from '../../support/random.js';

const library = (name, result) =>
  `#!lua name=${name}\nredis.register_function('${name}', function() return ${result} end)`;
const LATER = 4102444800000;

/** Commands that make a key of each kind. Sizes vary, so that encodings do. */
export function startingData(random) {
  const words = () => times(random.pick([3, 40, 600]), (i) => `w${i}`);
  return [
    ['SET', 'string', Buffer.concat([random.bytes(random.pick([5, 12, 13, 28, 500])), Buffer.from('x')])],
    ['SET', 'expiring', 'v', 'PXAT', LATER],
    ['SET', 'number', 10],
    ['RPUSH', 'list', ...words()],
    ['SADD', 'set', ...words()],
    ['SADD', 'integers', 1, 2, random.below(1e9) + 10],
    ['HSET', 'hash', ...words().flatMap((word, i) => [word, `v${i}`])],
    ['ZADD', 'zset', ...words().flatMap((word, i) => [i + 0.1, word])],
    ['PFADD', 'hll', ...words()],
    ...times(4, (i) => ['XADD', 'stream', `${i + 1}-0`, 'f', `v${i}`]),
    ['XGROUP', 'CREATE', 'stream', 'g', 0],
    ['XGROUP', 'CREATECONSUMER', 'stream', 'g', 'bob'],
    ['XREADGROUP', 'GROUP', 'g', 'ann', 'COUNT', 2, 'STREAMS', 'stream', '>'],
    ['FUNCTION', 'LOAD', library('lib', 1)],
  ];
}

const changed = (key, aspect, ...details) => [`changed ${key} ${aspect}`, ...details].join(', ');

/** Each single kind of change: its commands, and what diff must say of it. */
export const CHANGES = [
  [['SET new v'], 'added new'],
  [['DEL hash'], 'removed hash'],
  [['RENAME set other'], 'removed set; added other'],
  [['MOVE list 3'], 'removed list; added list'],
  [['DEL number', 'RPUSH number 10'], changed('number', 'type')],
  [['SUNIONSTORE list set'], changed('list', 'type')],
  [['APPEND string \0'], changed('string', 'value', 'changed string')],
  [['BITFIELD string INCRBY u1 20 1'], changed('string', 'value', 'changed string')],
  [['SET number 010'], changed('number', 'value', 'changed string')],
  [[`PEXPIREAT zset ${LATER}`], changed('zset', 'expiry')],
  [[`PEXPIREAT expiring ${LATER + 1}`], changed('expiring', 'expiry')],
  [['PERSIST expiring'], changed('expiring', 'expiry')],
  [['LSET list 1 x'], changed('list', 'value', 'changed position 1')],
  [['LPUSH list x'], changed('list', 'value', 'added position 0')],
  [['LREM list 1 w1'], changed('list', 'value', 'removed position 1')],
  [
    ['LSET list 0 w1', 'LSET list 1 w0'],
    changed('list', 'value', 'changed position 0', 'changed position 1'),
  ],
  [
    ['LSET list 0 w0w', 'LSET list 1 1'],
    changed('list', 'value', 'changed position 0', 'changed position 1'),
  ],
  [[['SADD', 'set', '']], changed('set', 'value', 'added member ')],
  [['SREM integers 2'], changed('integers', 'value', 'removed member 2')],
  [['HSET hash x y'], changed('hash', 'value', 'added field x')],
  [['HDEL hash w1'], changed('hash', 'value', 'removed field w1')],
  [['HSET hash w0 v1 w1 v0'], changed('hash', 'value', 'changed field w0', 'changed field w1')],
  [['HDEL hash w0', 'HSET hash w0v 0'], changed('hash', 'value', 'added field w0v', 'removed field w0')],
  [['ZADD zset 0.10000000000000002 w0'], changed('zset', 'value', 'changed score w0')],
  [['ZADD zset 1.1 w0 0.1 w1'], changed('zset', 'value', 'changed score w0', 'changed score w1')],
  [['ZADD zset -inf x'], changed('zset', 'value', 'added score x')],
  [['ZREM zset w2'], changed('zset', 'value', 'removed score w2')],
  [['PFADD hll a b c d'], changed('hll', 'value', 'changed hyperloglog')],
  [['XADD stream 9-0 f v'], changed('stream', 'value', 'added entry 9-0', 'changed last-id')],
  [['XDEL stream 1-0'], changed('stream', 'value', 'removed entry 1-0')],
  [['XSETID stream 9-0'], changed('stream', 'value', 'changed last-id')],
  [['XGROUP CREATE stream h 0'], changed('stream', 'stream-groups', 'added group h')],
  [['XGROUP SETID stream g 4-0'], changed('stream', 'stream-groups', 'changed group g')],
  [['XGROUP DELCONSUMER stream g bob'], changed('stream', 'stream-groups', 'removed consumer g,bob')],
  [['XACK stream g 1-0'], changed('stream', 'stream-groups', 'removed pending g,1-0')],
  [['XCLAIM stream g bob 0 2-0 JUSTID'], changed('stream', 'stream-groups', 'changed pending g,2-0')],
  [['XCLAIM stream g ann 0 2-0 RETRYCOUNT 7'], changed('stream', 'stream-groups', 'changed pending g,2-0')],
  [[['FUNCTION', 'LOAD', library('more', 1)]], 'added more'],
  [[['FUNCTION', 'LOAD', 'REPLACE', library('lib', 2)]], 'changed lib'],
  [['FUNCTION DELETE lib'], 'removed lib'],
];

/** A result's differences, in the words of `CHANGES`. */
export const inWords = ({ differences }) =>
  differences
    .map(({ change, key, function: name, aspects = [], details = [] }) => {
      const parts = details.map((each) =>
        [each.change, each.item, ...(each.name === undefined ? [] : [each.name])].join(' '),
      );
      return [[change, key ?? name, ...aspects].join(' '), ...parts.sort()].join(', ');
    })
    .join('; ');
