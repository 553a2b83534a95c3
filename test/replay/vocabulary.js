import { times } from '../support/random.js';

const FAR_FUTURE = 4102444800;
const EDGE_INTEGERS = ['9223372036854775807', '-9223372036854775808', '9007199254740993', '-4294967296'];
const EDGE_SCORES = ['inf', '-inf', '+inf', '1e308', '-1e308', '0.1', '1e-7', '3.0e2', '9007199254740993'];
const EDGE_TEXTS = ['', '007', '-0', ' 1', '1.5', 'a\r\nb', 'é', '*', Buffer.from([0, 255, 128])];

/** Random arguments for one episode: a few keys under one prefix, so that commands meet each other's results. */
export function vocabulary(random, prefix, kinds) {
  const { below, chance, pick } = random;
  // Wide episodes outgrow the packed forms, both the server's and ours.
  const width = pick([4, 4, 8, 30, 300]);
  const between = (least, most) => least + below(most - least + 1);
  const anyKey = () => `${prefix}${pick(kinds)}${below(3)}`;
  const integer = () => (chance(0.1) ? pick(EDGE_INTEGERS) : between(-100, 100));
  const member = () => {
    if (chance(0.05)) return pick(EDGE_TEXTS);
    if (chance(0.02)) return 'long'.repeat(pick([16, 63, 64, 300]));
    return chance(0.4) ? below(width) : `m${below(width)}`;
  };
  const some = (make, most = width) => times(between(1, chance(0.6) ? Math.min(3, most) : most), make);
  const expiresSoon = chance(0.5);
  const time = (unit) => {
    // Keys and fields that expire amid the commands, or would if a server expired any while it loads.
    if (expiresSoon && unit === 'PX' && chance(0.3)) return between(1, 3);
    if (expiresSoon && unit.endsWith('AT') && chance(0.3)) return unit === 'PXAT' ? 1.5e12 : 1.5e9;
    const seconds = below(5) + (unit.endsWith('AT') ? FAR_FUTURE : 1e6);
    return unit.startsWith('P') ? 1000 * seconds + below(2) : seconds;
  };
  let lastId = 0;
  // In the future, or a server would forget the entries' IDMP tokens.
  const milliseconds = (id) => 1000 * FAR_FUTURE + (id >> 1);
  return {
    ...random,
    prefix,
    width,
    expiresSoon,
    between,
    anyKey,
    integer,
    member,
    some,
    time,
    key: (kind) => (chance(0.04) ? anyKey() : `${prefix}${kind}${chance(0.5) ? 0 : below(3)}`),
    value: () => (chance(0.3) ? integer() : chance(0.2) ? random.bytes(below(20)) : member()),
    maybe: (...words) => (chance(0.3) ? words : []),
    oneOrNone: (...choices) => (chance(0.5) ? [pick(choices)] : []),
    counted: (items) => [items.length, items],
    index: () => (chance(0.5) ? between(-4, 4) : between(-width, width)),
    score: () => (chance(0.1) ? pick(EDGE_SCORES) : between(-width, width) / pick([1, 1, 4])),
    fraction: () => (between(-1e6, 1e6) / pick([1, 10, 1000, 1e9])).toString(),
    expiry() {
      const unit = pick(['EX', 'PX', 'EXAT', 'PXAT']);
      return [unit, time(unit)];
    },
    newId: () => `${milliseconds((lastId += between(1, 2)))}-${lastId & 1}`,
    oldId() {
      const id = chance(0.5) ? below(lastId + 3) : below(8);
      return chance(0.1) ? `${milliseconds(id)}` : `${milliseconds(id)}-${id & 1}`;
    },
  };
}
