import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';

const hex = (random, bytes) => random.bytes(bytes).toString('hex');
const value = (random, most = 90) => hex(random, 4 + random.below(most));
const clock = (age, index) => 1_790_000_000_000 - age * 86_400_000 + index * 7;

/** Each makes the entries of step `index` of a log that is `age` days old. */
export const APPLICATIONS = {
  'other keys': (random, index, age) => [['SET', `${age ? 'job' : 'user'}:${index}`, value(random)]],
  'the same keys': (random) => [['SET', `user:${random.below(3000)}`, value(random)]],
  expiries: (random, index, age) => [
    ['SET', hex(random, 16), value(random), 'PXAT', clock(age, index) + 3_600_000],
  ],
  timestamps: (random, index, age) => [
    ...(index % 20 === 0 ? [`#TS:${Math.floor(clock(age, 0) / 1000) + index / 20}`] : []),
    ['HSET', `cart:${random.below(500)}`, hex(random, 2), value(random, 30)],
  ],
  'long values': (random) => [['SET', `page:${random.below(1e6)}`, random.bytes(20 + random.below(1500))]],
  transactions: (random, index, age) => [
    'MULTI',
    ['XADD', 'events', `${clock(age, index)}-0`, 'what', value(random, 20)],
    ['LPUSH', `queue:${random.below(9)}`, value(random, 20)],
    'EXEC',
  ],
};

/** A log of at least `size` bytes, and the bytes of each of its entries. An earlier one holds flushes. */
export function logOf(application, random, size, age = 0) {
  const entries = [];
  for (let index = 0, length = 0; length < size; index++) {
    const flush = age > 0 && random.chance(0.02) ? ['FLUSHALL'] : [];
    for (const entry of [...application(random, index, age), ...flush].map((item) => aof(item))) {
      entries.push(entry);
      length += entry.length;
    }
  }
  return { bytes: Buffer.concat(entries), entries };
}

/** `count` blocks of `size` bytes that lie apart, as [start, end]. */
export function blocksIn(bytes, random, size, count = 1) {
  const each = Math.floor(bytes.length / size / count);
  return times(count, (index) => {
    const start = (index * each + 1 + random.below(each - 2)) * size;
    return [start, start + size];
  });
}

export function withBlocksFrom(earlier, bytes, blocks) {
  const damaged = Buffer.from(bytes);
  for (const [start, end] of blocks) earlier.copy(damaged, start, start, end);
  return damaged;
}
