// Memory that one thread fills with a stream and another reads. Byte n of the stream lies at n modulo the ring's
// size. The writer counts what it has written, and the reader what may be overwritten. After each change, one bumps
// a counter on which the other sleeps.

export const RING_SIZE = 16 << 20;

export const Count = { written: 0, released: 1, packedRead: 2 } as const;
export const Flag = { state: 0, forReader: 1, forWriter: 2 } as const;
export const State = { starting: 0, running: 1, ended: 2, failed: 3, abandoned: 4 } as const;

/** Plain data, to send to a thread. */
export interface Ring {
  memory: SharedArrayBuffer;
  counts: BigInt64Array;
  flags: Int32Array;
}

export const newRing = (): Ring => ({
  memory: new SharedArrayBuffer(RING_SIZE),
  counts: new BigInt64Array(new SharedArrayBuffer(24)),
  flags: new Int32Array(new SharedArrayBuffer(12)),
});

/**
 * As `from.copy(to, at)`, for when either lies in the ring. Node 20 copies shared memory byte by byte unless the two
 * sides are aligned alike, but fills it ten times as fast.
 */
export function copyShared(from: Buffer, to: Buffer, at: number): number {
  const count = Math.min(from.length, to.length - at);
  if (count > 0) to.fill(from, at, at + count);
  return count;
}

export const countOf = ({ counts }: Ring, index: number): number => Number(Atomics.load(counts, index));

export const setCount = ({ counts }: Ring, index: number, value: number): void =>
  void Atomics.store(counts, index, BigInt(value));

export function wake({ flags }: Ring, sleeper: typeof Flag.forReader | typeof Flag.forWriter): void {
  Atomics.add(flags, sleeper, 1);
  Atomics.notify(flags, sleeper);
}
