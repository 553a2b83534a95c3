// Puts a key together from the readable elements of a damaged or cut list, set, sorted set, hash or stream. They are
// kept byte for byte, under a new count, and the result has to pass the decoder like any other key.
import { sliceOf, type Source } from '../../../io/source.js';
import type { ValueType } from '../../../model/dataset.js';
import { DecodeFault } from '../../decode/fault.js';
import { HEADER_SIZE } from '../../format.js';
import { joined, storedLength } from '../edits.js';
import type { KeyHead, RecordProbe } from '../probe.js';
import { indexAt, type Gap, type Segment } from '../reading.js';
import { LARGEST_BLOCK, type SectorJudge } from '../sectors.js';
import { repeatedMembers, without } from './distinct-members.js';
import { countIn, isBetweenSeams, ownRuns, type ElementRun } from './element-runs.js';
import { hasPlainMembers } from './member-reader.js';
import { countOf, MemberWalker, type Count } from './members.js';
import { hasNodes, NodeWalker, type NodeRun } from './nodes.js';
import { newTail, ownTail, type StreamTail } from './stream-tail.js';

export interface PartialKey {
  db: number;
  key: Buffer;
  offset: number;
  type: ValueType;
  /** Elements, fields or entries. */
  kept: number;
  missing: number;
  /** A list states only how many nodes it has, and so does a stream whose end is lost. */
  isEstimate: boolean;
  /** It is a stream that has lost its consumer groups, and whose last id is now that of its last entry. */
  lostGroups: boolean;
  segments: Segment[];
  /** The offset after the last of its bytes that were found. */
  reaches: number;
}

/** What is known of the damaged key. `source` ends where the key ends at the latest. */
interface DamagedKey {
  probe: RecordProbe;
  sectors: SectorJudge;
  source: Source;
  head: KeyHead;
  stored: Count;
  /** Null if the file ends in the key. */
  keyEnd: number | null;
}

type Tally = Pick<PartialKey, 'kept' | 'missing' | 'isEstimate' | 'lostGroups'>;

function assemble(
  damaged: DamagedKey,
  runs: ElementRun[],
  tally: Tally,
  tail?: StreamTail,
): PartialKey | null {
  const { probe, source, head, stored } = damaged;
  const pieces = [
    { start: head.start, end: stored.start },
    { start: stored.end, end: stored.end, insert: storedLength(countIn(runs)) },
    ...runs.map(({ start, end }) => ({ start, end })),
    ...(tail ? [tail.segment] : []),
  ];
  const segments = pieces.map((piece, index) => ({ ...piece, db: 0, keys: Number(index === 0) }));
  const decoder = probe.newDecoder(joined(source, segments));
  try {
    decoder.reader.seek(0);
    if (tally.kept === 0 || decoder.next() !== 'key' || decoder.reader.problem !== undefined) return null;
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
    return null;
  }
  // A stream's own tail is taken up to the next record, and may end sooner.
  segments[segments.length - 1].end -= decoder.reader.remaining;
  const { name: key, start: offset, layout } = head;
  return {
    db: 0,
    key,
    offset,
    type: layout.type,
    ...tally,
    segments,
    reaches: segments[segments.length - 1].end,
  };
}

function ofMembers(damaged: DamagedKey): PartialKey | null {
  const { source, head, stored, keyEnd, sectors } = damaged;
  const { layout } = head;
  const repeatsIn = (runs: ElementRun[]): ReturnType<typeof repeatedMembers> =>
    layout.type === 'list' ? { first: [], later: [] } : repeatedMembers(source, layout, runs);
  const found = new MemberWalker(source, head, keyEnd === null).runs(stored);
  const all = repeatsIn(found);
  const repeating = new Set([...all.first, ...all.later].map((start) => indexAt(found, start)));
  const isStale = ({ start, end, count }: ElementRun, index: number): boolean =>
    (repeating.has(index) || 200 * count < stored.count) &&
    end - start <= LARGEST_BLOCK &&
    isBetweenSeams(found, index, sectors);
  const fresh = found.filter((run, index) => !isStale(run, index));
  const own = ownRuns(fresh, stored.count, keyEnd);
  const { first, later } = own.length === found.length ? all : repeatsIn(own);
  // Nothing says which of two values or scores is the right one.
  const runs = without(source, layout, own, layout.type === 'set' ? later : [...first, ...later]);
  const kept = countIn(runs);
  return assemble(damaged, runs, {
    kept,
    missing: stored.count - kept,
    isEstimate: false,
    lostGroups: false,
  });
}

function ofNodes(damaged: DamagedKey): PartialKey | null {
  const { source, head, stored, keyEnd, sectors } = damaged;
  const { layout } = head;
  const found = new NodeWalker(source, layout).runs(stored);
  const isStale = ({ start, end, isInStep }: NodeRun, index: number): boolean =>
    end - start <= LARGEST_BLOCK && !isInStep && isBetweenSeams(found, index, sectors);
  const fresh = found.filter((run, index) => !isStale(run, index));
  if (fresh.length === 0) return null;
  const runs = fresh.slice(0, ownRuns(fresh, stored.count, keyEnd).length);
  const kept = runs.reduce((sum, { elements }) => sum + elements, 0);
  if (kept === 0) return null;
  const missing = Math.round((kept / countIn(runs)) * (stored.count - countIn(runs)));
  const tally = { kept, missing, isEstimate: missing > 0, lostGroups: false };
  if (layout.type !== 'stream') return assemble(damaged, runs, tally);
  const tail = ownTail(source, layout, runs[runs.length - 1].end, runs, kept);
  const exact = { ...tally, missing: (tail?.length ?? kept) - kept, isEstimate: false };
  const withGroups = tail && assemble(damaged, runs, exact, tail);
  // Zeros read as the end of a stream with no groups, so a tail that ends early is not believed.
  if (withGroups && (withGroups.reaches === source.size || !isZeroed(source, withGroups.reaches)))
    return withGroups;
  return assemble(damaged, runs, { ...tally, lostGroups: true }, newTail(layout, runs, kept));
}

function isZeroed(source: Source, offset: number): boolean {
  const byte = Buffer.alloc(1);
  source.read(byte, 0, 1, offset);
  return byte[0] === 0;
}

/** What is readable of the key that a gap begins with. */
export function partialKeyIn(
  probe: RecordProbe,
  { start, end }: Gap,
  sectors: SectorJudge,
): PartialKey | null {
  const head = start < HEADER_SIZE ? null : probe.headAt(start);
  if (!head || !(hasPlainMembers(head.layout) || hasNodes(head.layout))) return null;
  const source = sliceOf(probe.source, 0, end);
  const stored = countOf(source, head);
  if (!stored || stored.count >= 2 ** 32) return null;
  const damaged = { probe, sectors, source, head, stored, keyEnd: end === probe.source.size ? null : end };
  return hasNodes(head.layout) ? ofNodes(damaged) : ofMembers(damaged);
}
