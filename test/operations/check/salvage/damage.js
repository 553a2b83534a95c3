const overwrite = (bytes, start, filler) => {
  const damaged = Buffer.from(bytes);
  filler.copy(damaged, start);
  return { damaged, start, end: Math.min(bytes.length, start + filler.length) };
};
const blockSize = ({ pick, below }) => pick([512, 4096, 16 + below(2000)]);

/** Each returns the damaged bytes, and the range of the original that it touched. */
export const DAMAGES = {
  truncation(bytes, { below }) {
    const start = 1024 + below(bytes.length - 1024);
    return { damaged: bytes.subarray(0, start), start, end: bytes.length };
  },
  'zeroed block': (bytes, random) =>
    overwrite(
      bytes,
      512 * (1 + random.below((bytes.length >> 9) - 1)),
      Buffer.alloc(random.pick([512, 4096])),
    ),
  'garbage block': (bytes, random) =>
    overwrite(bytes, 512 + random.below(bytes.length - 512), random.bytes(blockSize(random))),
  'missing bytes'(bytes, random) {
    const start = 512 + random.below(bytes.length - 512);
    const end = Math.min(bytes.length, start + blockSize(random));
    return { damaged: Buffer.concat([bytes.subarray(0, start), bytes.subarray(end)]), start, end };
  },
  'lost start': (bytes, random) =>
    overwrite(
      bytes,
      0,
      random.chance(0.5) ? Buffer.alloc(blockSize(random)) : random.bytes(blockSize(random)),
    ),
};
