import type { Source } from '../../../io/source.js';
import { DecodeFault } from '../../decode/fault.js';
import { RdbReader } from '../../decode/rdb-reader.js';
import type { Layout } from '../../format.js';
import { storedLength } from '../edits.js';
import type { Segment } from '../reading.js';
import type { NodeRun } from './nodes.js';

/** What a server takes for XCFGSET's two settings unless told otherwise. */
const IDEMPOTENCY_DEFAULT = 100;

/** What follows a stream's nodes: its counters and its consumer groups. */
export interface StreamTail {
  segment: Pick<Segment, 'start' | 'end' | 'insert' | 'replaces'>;
  /** The entries that the stream had; null if the tail is made anew. */
  length: number | null;
}

const stored = (...numbers: (number | bigint)[]): Buffer => Buffer.concat(numbers.map(storedLength));
const revisionOf = ({ name }: Layout): number => Number(name.at(-1));

/** The stream's own tail at `start`, with its length set to `live`. It runs to the end of `source`. */
export function ownTail(
  source: Source,
  layout: Layout,
  start: number,
  runs: NodeRun[],
  live: number,
): StreamTail | null {
  const reader = new RdbReader(source, 256);
  try {
    reader.seek(start);
    const length = reader.length();
    const counters = [live, reader.length64(), reader.length64()];
    if (revisionOf(layout) >= 2) {
      const firstId = [reader.length64(), reader.length64()];
      counters.push(
        ...(runs[0].count > 0 ? firstId : (runs.find(({ count }) => count > 0)?.firstId ?? firstId)),
      );
    }
    const segment = {
      start: reader.offset,
      end: source.size,
      insert: stored(...counters),
      replaces: reader.offset - start,
    };
    return length >= live && counters[1] >= (runs.at(-1)?.lastId[0] ?? 0n) ? { segment, length } : null;
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
    return null;
  }
}

/** A tail with no groups, whose counters follow from the entries. */
export function newTail(layout: Layout, runs: NodeRun[], live: number): StreamTail {
  const revision = revisionOf(layout);
  const filled = runs.filter(({ count }) => count > 0);
  const { end, lastId } = filled[filled.length - 1];
  const insert = stored(
    ...[live, ...lastId],
    ...(revision >= 2 ? [...filled[0].firstId, 0, 0, live] : []),
    0,
    ...(revision >= 4 ? [IDEMPOTENCY_DEFAULT, IDEMPOTENCY_DEFAULT, 0, 0, 0] : []),
  );
  return { segment: { start: end, end, insert }, length: null };
}
