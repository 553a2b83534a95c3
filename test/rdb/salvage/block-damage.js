import { times } from '../../support/random.js';

const SIZES = [512, 4096, 4096, 16384, 65536, 1 << 20];

/** Overwrites `count` blocks with what `fill` gives for each. Returns the damaged bytes and the holes. */
function overwritten(bytes, random, count, fill, limit = bytes.length) {
  const damaged = Buffer.from(bytes);
  const holes = times(count, () => {
    const size = random.pick(SIZES.filter((each) => 3 * count * each <= limit));
    const unit = Math.min(size, 4096);
    const start = unit * (1 + random.below(Math.floor((limit - size) / unit) - 1));
    fill(start, size).copy(damaged, start);
    return { start, end: start + size };
  });
  return { damaged, holes };
}

const zeros = (_, size) => Buffer.alloc(size);
const from = (earlier) => (start, size) => earlier.subarray(start, start + size);
const stale = (which) => (dumps, random) =>
  overwritten(
    dumps.current,
    random,
    1,
    from(dumps[which]),
    Math.min(dumps.current.length, dumps[which].length),
  );

/** What disks do to a dump, in blocks of 512 bytes to 1 MB. Each takes what `dumpsOf` returns. */
export const BLOCK_DAMAGES = {
  zeros: ({ current }, random) => overwritten(current, random, 1, zeros),
  garbage: ({ current }, random) => overwritten(current, random, 1, (_, size) => random.bytes(size)),
  'stale block, same key order': stale('sameOrder'),
  'stale block, other key order': stale('otherOrder'),
  'five holes of all kinds'({ current, sameOrder, otherOrder }, random) {
    const fills = [zeros, (_, size) => random.bytes(size), from(sameOrder), from(otherOrder)];
    const limit = Math.min(current.length, sameOrder.length, otherOrder.length);
    return overwritten(current, random, 5, (...block) => random.pick(fills)(...block), limit);
  },
};

const holeIn = ({ start, end }, random) =>
  4096 * Math.ceil((start + random.below(end - start - 8192)) / 4096);
const inside = (fill) => (dumps, key, random) => {
  const start = holeIn(key, random);
  const damaged = Buffer.from(dumps.current);
  fill(dumps, random, start).copy(damaged, start);
  return { damaged, holes: [{ start, end: start + 4096 }] };
};

/** One block of 4 KB inside a large key, which is given with its `start` and `end`. */
export const KEY_DAMAGES = {
  zeros: inside(() => Buffer.alloc(4096)),
  garbage: inside((_, random) => random.bytes(4096)),
  'stale block': inside(({ otherOrder }, _, start) => otherOrder.subarray(start, start + 4096)),
};
