// The logs that the benchmark runs on. They are seeded, so every run sees the same bytes.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { seeded, times } from '../test/support/random.js';

const YEAR_2100 = 4102444800000;

function vocabulary({ below, pick }) {
  const letter = () => String.fromCharCode(97 + below(26));
  const words = times(2000, () => times(3 + below(7), letter).join(''));
  const word = () => pick(words);
  const token = () => times(4, () => (2 ** 32 + below(2 ** 32)).toString(16).slice(1)).join('');
  const several = (least, most, make) => times(least + below(most - least + 1), make);
  return { below, pick, word, token, several };
}

/** One small string for each key. */
const strings =
  ({ token }) =>
  (i) => ['SET', `user:${i}:session`, token()];

/** Documents and collections, one command for each key. One sorted set in a hundred is large. */
function mixed({ below, word, token, several }) {
  const item = () => ({ id: below(1e6), name: word(), status: 'active', tags: [word(), word()] });
  const field = (n) => [`f${n}`, n % 2 ? below(1e6) : word()];
  const scored = () => [below(1e6) / 100, word() + below(100)];
  const document = (i) => ['SET', `doc:${i}`, JSON.stringify({ items: several(4, 15, item) })];
  const session = (i) => ['SET', `s:${i}`, token(), 'PXAT', YEAR_2100 + i];
  const hash = (i) => ['HSET', `h:${i}`, ...several(5, 24, field).flat()];
  const list = (i) => ['RPUSH', `l:${i}`, ...several(1, 40, word)];
  const set = (i) => ['SADD', `t:${i}`, ...several(1, 30, i % 20 < 10 ? word : () => below(1e6))];
  const zset = (i) => [
    'ZADD',
    `z:${i}`,
    ...(i % 1000 === 9 ? times(2000, scored) : several(1, 30, scored)).flat(),
  ];
  const turns = [document, document, document, session, session, hash, hash, list, set, zset];
  return (i) => turns[i % turns.length](i);
}

/** Small updates, about ten for each key that is left. */
function churn({ below, pick, word, token }, count) {
  const weighted = [
    [6, (n) => ['SET', `s:${n}`, token()]],
    [4, (n) => ['HSET', `h:${n >> 3}`, `f${below(16)}`, word()]],
    [3, (n) => ['INCR', `c:${n}`]],
    [2, (n) => ['RPUSH', `l:${n >> 6}`, word()]],
    [2, (n) => ['ZADD', `z:${n >> 8}`, below(1e6), word()]],
    [1, (n) => ['LPOP', `l:${n >> 6}`]],
    [1, (n) => ['SADD', `t:${n >> 5}`, word()]],
    [1, (n) => ['DEL', `s:${n}`]],
  ];
  const updates = weighted.flatMap(([weight, update]) => Array(weight).fill(update));
  return () => pick(updates)(below(count / 20));
}

export const WORKLOADS = {
  strings: { commands: 5_000_000, maker: strings },
  mixed: { commands: 1_500_000, maker: mixed },
  churn: { commands: 10_000_000, maker: churn },
};

const framed = (args) =>
  args.reduce((text, arg) => `${text}$${String(arg).length}\r\n${arg}\r\n`, `*${args.length}\r\n`);

/** Writes a SELECT and then `count` commands. */
export function writeLog(path, workload, count) {
  const commandAt = WORKLOADS[workload].maker(vocabulary(seeded(1)), count);
  const file = openSync(path, 'w');
  writeFileSync(file, framed(['SELECT', 0]));
  for (let done = 0; done < count; done += 5000) {
    writeFileSync(file, times(Math.min(5000, count - done), (i) => framed(commandAt(done + i))).join(''));
  }
  closeSync(file);
}
