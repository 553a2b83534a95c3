import { times } from '../../../support/random.js';
import { aof } from '../../../support/resp.js';

const WORDS = 'alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike november'.split(
  ' ',
);

/** Commands that fill three databases with `keys` keys of every type and encoding. Some values hold commands. */
export function workload(random, keys) {
  const { below, pick, chance, bytes } = random;
  const text = (words) => times(1 + below(words), () => pick(WORDS)).join(' ');
  const size = () => (chance(0.05) ? 130 + below(100) : 1 + below(12));
  const value = () =>
    pick([
      () => below(1e6),
      () => text(8),
      () => JSON.stringify({ id: below(1e9), note: text(30) }),
      () => bytes(1 + below(200)),
      () => (chance(0.2) ? aof('SET decoy 1', 'DEL decoy') : text(3)),
    ])();
  const makers = {
    string: (key) => [['SET', key, value()]],
    counter: (key) => [['INCRBY', key, below(1000)]],
    list: (key) => [['RPUSH', key, ...times(size(), value)]],
    tags: (key) => [['SADD', key, ...times(size(), (i) => `${pick(WORDS)}${i}`)]],
    ids: (key) => [['SADD', key, ...times(size(), () => below(1e5))]],
    user: (key) => [['HSET', key, ...times(size(), (i) => [`field${i}`, value()]).flat()]],
    rank: (key) => [['ZADD', key, ...times(size(), (i) => [below(1e4) / 4, `player${i}`]).flat()]],
    events: (key) => [
      ...times(1 + below(4), (i) => ['XADD', key, `${i + 1}-1`, 'what', text(4)]),
      ['XGROUP', 'CREATE', key, 'readers', '0'],
    ],
    visitors: (key) => [['PFADD', key, ...times(size(), () => below(1e6))]],
  };
  return times(keys, (index) => {
    const kind = pick([...Object.keys(makers), 'string', 'string', 'string']);
    const key = `${kind}:${index}`;
    const commands = [
      ...makers[kind](key),
      ...(chance(0.2) ? [['PEXPIREAT', key, 4102444800000 + below(1e9)]] : []),
    ];
    const select = { [Math.floor(0.8 * keys)]: 1, [Math.floor(0.9 * keys)]: 2 }[index];
    return [
      ...(select ? [['SELECT', select]] : []),
      ...(chance(0.05) ? [['MULTI'], ...commands, ['SET', `${key}:seen`, 1], ['EXEC']] : commands),
    ];
  }).flat();
}
