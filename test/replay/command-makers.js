// By family and name, functions from a vocabulary to a command's arguments, which may be nested arrays.

const each = (names, make) => Object.fromEntries(names.split(' ').map((name) => [name, make]));
const end = (v) => v.pick(['LEFT', 'right']);
const NO_WAIT = 0.002;

const strings = {
  set: (v) => [
    [v.key('s'), v.value()],
    v.oneOrNone('NX', 'xx', ['IFEQ', v.member()], ['IFNE', v.member()]),
    v.maybe('GET'),
    v.oneOrNone(v.expiry(), 'KEEPTTL'),
  ],
  ...each('setnx getset append', (v) => [v.key('s'), v.value()]),
  ...each('incr decr getdel', (v) => [v.key('s')]),
  ...each('incrby decrby', (v) => [v.key('s'), v.integer()]),
  ...each('mset msetnx', (v) => v.some(() => [v.key('s'), v.value()], 3)),
  setex: (v) => [v.key('s'), v.time('EX'), v.value()],
  psetex: (v) => [v.key('s'), v.time('PX'), v.value()],
  getex: (v) => [v.key('s'), v.oneOrNone(v.expiry(), 'PERSIST')],
  msetex: (v) => [
    v.counted(v.some(() => [v.key('s'), v.value()], 3)),
    v.oneOrNone('NX', 'XX'),
    v.oneOrNone(v.expiry(), 'KEEPTTL'),
  ],
  incrbyfloat: (v) => [v.key('s'), v.fraction()],
  increx: (v) => [v.key('s'), v.oneOrNone(['BYINT', v.integer()]), v.oneOrNone(v.expiry(), 'PERSIST')],
  setrange: (v) => [v.key('s'), v.below(v.width), v.value()],
  delex: (v) => [v.key('s'), v.oneOrNone(['IFEQ', v.member()], ['IFNE', v.member()])],
  delifeq: (v) => [v.key('s'), v.member()],
};

function bitField(v) {
  const type = v.pick(['i', 'u']) + v.pick([1, 5, 8, 16, 33, 63, 64]);
  const place = [type, v.chance(0.3) ? `#${v.below(4)}` : v.below(100)];
  const overflow = v.oneOrNone(['OVERFLOW', v.pick(['WRAP', 'SAT', 'FAIL'])]);
  return [overflow, v.chance(0.1) ? ['GET', place] : [v.pick(['SET', 'INCRBY']), place, v.integer()]];
}

const bits = {
  setbit: (v) => [v.key('s'), v.below(8 * v.width), v.below(2)],
  bitfield: (v) => [v.key('s'), v.some(() => bitField(v), 4)],
  bitop: (v) => [
    v.pick(['AND', 'OR', 'XOR', 'NOT', 'DIFF', 'DIFF1', 'ANDOR', 'ONE']),
    v.key('s'),
    v.some(() => v.key('s'), 4),
  ],
  append: (v) => [v.key('s'), v.bytes(v.width)],
};

const counters = {
  pfadd: (v) => [v.key('p'), v.chance(0.1) ? [] : v.some(() => v.bytes(v.below(20)), 4 * v.width)],
  ...each('pfmerge pfcount', (v) => v.some(() => v.key('p'), 3)),
  pfdebug: (v) => [v.chance(0.2) ? v.pick(['TODENSE', 'GETREG']) : 'ENCODING', v.key('p')],
};

const lists = {
  ...each('lpush rpush lpushx rpushx', (v) => [v.key('l'), v.some(v.member)]),
  ...each('lpop rpop', (v) => [v.key('l'), v.maybe(v.below(v.width))]),
  ...each('blpop brpop', (v) => [v.some(() => v.key('l'), 2), NO_WAIT]),
  linsert: (v) => [v.key('l'), v.pick(['BEFORE', 'AFTER']), v.member(), v.member()],
  ...each('lset lrem', (v) => [v.key('l'), v.index(), v.member()]),
  ltrim: (v) => [v.key('l'), v.index(), v.index()],
  rpoplpush: (v) => [v.key('l'), v.key('l')],
  brpoplpush: (v) => [v.key('l'), v.key('l'), NO_WAIT],
  lmove: (v) => [v.key('l'), v.key('l'), end(v), end(v)],
  blmove: (v) => [v.key('l'), v.key('l'), end(v), end(v), NO_WAIT],
  lmpop: (v) => [v.counted(v.some(() => v.key('l'), 2)), end(v), v.maybe('COUNT', v.between(1, 4))],
  blmpop: (v) => [NO_WAIT, lists.lmpop(v)],
};

const sets = {
  ...each('sadd srem', (v) => [v.key('t'), v.some(v.member)]),
  spop: (v) => [v.key('t'), v.maybe(v.below(v.width))],
  smove: (v) => [v.key('t'), v.key('t'), v.member()],
  ...each('sunionstore sinterstore sdiffstore', (v) => [v.key('t'), v.some(() => v.key('t'), 3)]),
};

const fields = (v) => ['FIELDS', v.counted(v.some(v.member, 4))];
const condition = (v) => v.oneOrNone('NX', 'XX', 'GT', 'LT');
const expireFields = (unit) => (v) => [v.key('h'), v.time(unit), condition(v), fields(v)];

// A loading Redis reads a field that has expired since as absent, and so does not get what the writer had.
const fieldToRead = (v) => (v.expiresSoon ? `lasting${v.below(2)}` : v.member());

const hashes = {
  ...each('hset hmset', (v) => [v.key('h'), v.some(() => [v.member(), v.value()])]),
  hsetnx: (v) => [v.key('h'), fieldToRead(v), v.value()],
  hdel: (v) => [v.key('h'), v.some(v.member)],
  hincrby: (v) => [v.key('h'), fieldToRead(v), v.integer()],
  hincrbyfloat: (v) => [v.key('h'), fieldToRead(v), v.fraction()],
  hexpire: expireFields('EX'),
  hpexpire: expireFields('PX'),
  hexpireat: expireFields('EXAT'),
  hpexpireat: expireFields('PXAT'),
  ...each('hpersist hgetdel', (v) => [v.key('h'), fields(v)]),
  hgetex: (v) => [v.key('h'), v.oneOrNone(v.expiry(), 'PERSIST'), fields(v)],
  hsetex: (v) => [
    [v.key('h'), v.expiresSoon ? [] : v.oneOrNone('FNX', 'FXX'), v.oneOrNone(v.expiry(), 'KEEPTTL')],
    ['FIELDS', v.counted(v.some(() => [v.member(), v.value()], 3))],
  ],
};

const scoreBound = (v) => `${v.chance(0.3) ? '(' : ''}${v.score()}`;
const memberBound = (v) => (v.chance(0.3) ? v.pick(['-', '+']) : `${v.pick(['(', '['])}m${v.below(v.width)}`);
const limit = (v) => v.maybe('LIMIT', v.below(4), v.between(-1, v.width));

function combination(v) {
  const sources = v.some(() => v.key(v.chance(0.2) ? 't' : 'z'), 3);
  const weights = sources.map(() => v.pick([1, 2, -1, 0, 0.1, 'inf']));
  const aggregate = v.pick(['SUM', 'MIN', 'MAX', 'COUNT']);
  return [v.key('z'), v.counted(sources), v.maybe('WEIGHTS', weights), v.maybe('AGGREGATE', aggregate)];
}

const sortedSets = {
  zadd: (v) => [
    [v.key('z'), v.maybe(v.pick(['NX', 'XX'])), v.maybe(v.pick(['GT', 'LT'])), v.maybe('CH')],
    v.chance(0.2) ? ['INCR', v.score(), v.member()] : v.some(() => [v.score(), v.member()]),
  ],
  sadd: sets.sadd,
  zincrby: (v) => [v.key('z'), v.score(), v.member()],
  zrem: (v) => [v.key('z'), v.some(v.member)],
  ...each('zpopmin zpopmax', (v) => [v.key('z'), v.maybe(v.below(v.width))]),
  ...each('bzpopmin bzpopmax', (v) => [v.some(() => v.key('z'), 2), NO_WAIT]),
  zmpop: (v) => [v.counted(v.some(() => v.key('z'), 2)), v.pick(['MIN', 'MAX']), v.maybe('COUNT', 3)],
  bzmpop: (v) => [NO_WAIT, sortedSets.zmpop(v)],
  zremrangebyrank: (v) => [v.key('z'), v.index(), v.index()],
  zremrangebyscore: (v) => [v.key('z'), scoreBound(v), scoreBound(v)],
  ...each('zunionstore zinterstore', combination),
  zdiffstore: (v) => combination(v).slice(0, 2),
  zrangestore: (v) => [
    [v.key('z'), v.key('z')],
    v.chance(0.5) ? [v.index(), v.index()] : [scoreBound(v), scoreBound(v), 'BYSCORE', limit(v)],
    v.maybe('REV'),
  ],
};

/** Ranges of members are defined only where all scores are equal. */
const lexicalSets = {
  zadd: (v) => [v.key('e'), v.some(() => [0, v.member()])],
  zremrangebylex: (v) => [`${v.prefix}e${v.below(2)}`, memberBound(v), memberBound(v)],
  zrangestore: (v) => [
    [v.key('e'), `${v.prefix}e0`, memberBound(v), memberBound(v)],
    ['BYLEX', limit(v), v.maybe('REV')],
  ],
};

function point(v) {
  const spread = { 4: 0.01, 8: 1, 30: 30 }[v.width] ?? 85;
  return [2.1, 1].map((stretch) => ((stretch * spread * v.between(-1e6, 1e6)) / 1e6).toFixed(6));
}

const length = (v) => v.between(0, 20) * v.pick([1, 50, 1000]);
const unit = (v) => v.pick(['m', 'km', 'ft', 'mi']);
const nearest = (v) => [v.oneOrNone('ASC', 'DESC'), v.maybe('COUNT', v.between(1, 5), v.maybe('ANY'))];
// Distances are no places, so they go to keys that are never searched.
const around = (v) => [
  [length(v), unit(v), nearest(v)],
  v.chance(0.5) ? ['STORE', v.key('g')] : ['STOREDIST', `${v.prefix}distances${v.below(5)}`],
];

const places = {
  geoadd: (v) => [v.key('g'), v.maybe(v.pick(['NX', 'XX', 'CH'])), v.some(() => [point(v), v.member()])],
  georadius: (v) => [v.key('g'), point(v), around(v)],
  georadiusbymember: (v) => [v.key('g'), v.member(), around(v)],
  geosearchstore: (v) => [
    [`${v.prefix}found${v.below(5)}`, v.key('g')],
    v.chance(0.3) ? ['FROMMEMBER', v.member()] : ['FROMLONLAT', point(v)],
    v.chance(0.5) ? ['BYRADIUS', length(v)] : ['BYBOX', length(v), length(v)],
    [unit(v), nearest(v), v.maybe('STOREDIST')],
  ],
};

function sortOrder(v) {
  // With ALPHA, a server leaves the order of equal weights to chance.
  if (v.chance(0.5)) return v.maybe('ALPHA');
  return ['BY', v.pick(['nosort', `${v.prefix}w*`, `${v.prefix}f*->weight`])];
}

const sorting = {
  rpush: (v) => [v.key('l'), v.some(() => v.below(v.width))],
  sadd: (v) => [v.key('t'), v.some(() => v.below(v.width))],
  zadd: (v) => [v.key('z'), v.some(() => [v.score(), v.below(v.width)])],
  mset: (v) => v.some(() => [`${v.prefix}w${v.below(v.width)}`, v.score()], 8),
  hset: (v) => [`${v.prefix}f${v.below(v.width)}`, 'weight', v.score()],
  sort(v) {
    const lookups = [...v.maybe('GET', `${v.prefix}w*`), ...v.maybe('GET', `${v.prefix}f*->weight`)];
    // A lookup may give an empty item, which only some servers sort as a number.
    const target = lookups.length === 0 && v.chance(0.3) ? v.key('l') : `${v.prefix}sorted${v.below(9)}`;
    const order = [sortOrder(v), limit(v), v.oneOrNone('ASC', 'DESC')];
    return [v.key(v.pick(['l', 't', 'z'])), order, v.maybe('GET', '#'), lookups, 'STORE', target];
  },
};

const group = (v) => [v.key('x'), v.chance(0.7) ? 'g0' : 'g1'];
const consumer = (v) => `c${v.below(3)}`;
const references = (v) => v.maybe(v.pick(['KEEPREF', 'DELREF', 'ACKED']));
const ids = (v) => ['IDS', v.counted(v.some(v.oldId, 4))];
const position = (v) => [v.pick(['0', '$', v.oldId()]), v.maybe('ENTRIESREAD', v.between(-1, 9))];

function trimming(v) {
  const exactness = v.pick([[], '=', '~']);
  return [
    v.chance(0.5) ? ['MAXLEN', exactness, v.below(v.width)] : ['MINID', exactness, v.oldId()],
    exactness === '~' ? v.maybe('LIMIT', v.below(v.width)) : [],
    references(v),
  ];
}

const streams = {
  xadd: (v) => [
    [v.key('x'), v.chance(0.1) ? 'NOMKSTREAM' : [], v.chance(0.15) ? trimming(v) : []],
    v.chance(0.15) ? v.oneOrNone(['IDMP', 'p', v.member()], ['IDMPAUTO', 'p']).concat('*') : v.newId(),
    v.chance(0.7) ? ['f', v.value()] : v.some(() => [v.member(), v.value()], 3),
  ],
  xtrim: (v) => [v.key('x'), trimming(v)],
  xdel: (v) => [v.key('x'), v.some(v.oldId, 4)],
  xdelex: (v) => [v.key('x'), references(v), ids(v)],
  xsetid: (v) => [
    [v.key('x'), v.pick([v.newId, v.oldId])()],
    [v.maybe('ENTRIESADDED', v.below(99)), v.maybe('MAXDELETEDID', v.oldId())],
  ],
  'xgroup create': (v) => [group(v), v.chance(0.5) ? 0 : position(v), v.maybe('MKSTREAM')],
  'xgroup setid': (v) => [group(v), position(v)],
  'xgroup destroy': (v) => [v.key('x'), 'g1'],
  'xgroup createconsumer': (v) => [group(v), consumer(v)],
  'xgroup delconsumer': (v) => [group(v), consumer(v)],
  xreadgroup: (v) => [
    ['GROUP', group(v)[1], consumer(v), v.maybe('COUNT', v.below(5)), v.chance(0.1) ? 'NOACK' : []],
    ['STREAMS', v.key('x'), v.chance(0.8) ? '>' : v.oldId()],
  ],
  xack: (v) => [group(v), v.some(v.oldId, 4)],
  xackdel: (v) => [group(v), references(v), ids(v)],
  xnack: (v) => [
    [group(v), v.pick(['SILENT', 'FAIL', 'FATAL']), ids(v)],
    [v.maybe('RETRYCOUNT', v.below(9)), v.maybe('FORCE')],
  ],
  xclaim: (v) => [
    [group(v), consumer(v), 0, v.some(v.oldId, 4), v.maybe('TIME', 1e12), v.maybe('RETRYCOUNT', v.below(9))],
    [v.maybe('FORCE'), v.maybe('JUSTID'), v.maybe('LASTID', v.oldId())],
  ],
  xautoclaim: (v) => [group(v), consumer(v), 0, v.oldId(), v.maybe('COUNT', 2), v.maybe('JUSTID')],
  xcfgset: (v) => [
    v.key('x'),
    v.pick([
      ['IDMP-DURATION', 5000],
      ['IDMP-MAXSIZE', v.between(1, 3)],
    ]),
  ],
  xidmprecord: (v) => [v.key('x'), 'p', v.member(), v.oldId()],
};

const slot = (v) => (v.chance(0.05) ? 2n ** 64n - BigInt(v.between(1, 4)) : v.below(2 * v.width));
const item = (v) => (v.chance(0.2) ? v.fraction() : v.value());

const arrays = {
  arset: (v) => [v.key('a'), slot(v), v.some(() => item(v))],
  armset: (v) => [v.key('a'), v.some(() => [slot(v), item(v)])],
  ardel: (v) => [v.key('a'), v.some(() => slot(v))],
  ardelrange: (v) => [v.key('a'), v.some(() => [slot(v), slot(v)], 2)],
  arinsert: (v) => [v.key('a'), v.some(() => item(v))],
  arring: (v) => [v.key('a'), v.between(1, v.width), v.some(() => item(v))],
  arseek: (v) => [v.key('a'), slot(v)],
};

const expire = (unit) => (v) => [v.anyKey(), v.time(unit), condition(v), v.chance(0.1) ? condition(v) : []];
const library = (v) => `library${v.below(4)}`;

/** These mix with every family. */
export const KEY_MAKERS = {
  ...each('del unlink', (v) => v.some(v.anyKey, 2)),
  ...each('rename renamenx', (v) => [v.anyKey(), v.anyKey()]),
  expire: expire('EX'),
  pexpire: expire('PX'),
  expireat: expire('EXAT'),
  pexpireat: expire('PXAT'),
  persist: (v) => [v.anyKey()],
  move: (v) => [v.anyKey(), v.below(3)],
  copy: (v) => [v.anyKey(), v.anyKey(), v.maybe('DB', v.below(3)), v.maybe('REPLACE')],
  swapdb: (v) => [v.below(3), v.below(3)],
  'function load': (v) => {
    const name = library(v);
    const body = `redis.register_function('${name}', function() return ${v.below(99)} end)`;
    return [v.maybe('REPLACE'), `#!lua name=${name}\n${body}`];
  },
  'function delete': (v) => [library(v)],
};

/** `kinds` are the letters of a family's keys; `builders` the commands that are sent more often than others. */
export const FAMILIES = [
  { makers: strings, kinds: 's', builders: ['set'] },
  { makers: bits, kinds: 's', builders: ['bitfield'] },
  { makers: counters, kinds: 'p', builders: ['pfadd'] },
  { makers: lists, kinds: 'l', builders: ['rpush'] },
  { makers: sets, kinds: 't', builders: ['sadd'] },
  { makers: hashes, kinds: 'h', builders: ['hmset'] },
  { makers: sortedSets, kinds: 'zt', builders: ['zadd'] },
  { makers: lexicalSets, kinds: 'e', builders: ['zadd'] },
  { makers: places, kinds: 'g', builders: ['geoadd'] },
  { makers: sorting, kinds: 'ltz', builders: ['sort'] },
  {
    makers: streams,
    kinds: 'x',
    builders: ['xadd', 'xadd', 'xadd', 'xreadgroup', 'xgroup create'],
    rounds: 3,
  },
  { makers: arrays, kinds: 'a', builders: ['arset'] },
  {
    makers: { ...strings, ...lists, ...sets, ...hashes, ...sortedSets, ...streams, ...arrays },
    kinds: 'slthzxa',
    builders: ['set', 'rpush', 'sadd', 'hmset', 'zadd', 'xadd'],
  },
];
