// Puts a key together from the readable elements of a damaged or cut list, set, sorted set, hash or stream. They are
// kept as they are stored, under a new count, and the result has to pass the decoder like any other key.
import { readRange, sliceOf } from '../../../io/source.js';
import type { ValueType } from '../../../model/dataset.js';
import { DecodeFault } from '../../decode/fault.js';
import { HEADER_SIZE, LAYOUTS } from '../../format.js';
import { joined, storedLength } from '../edits.js';
import type { RecordProbe } from '../probe.js';
import type { Gap, Segment } from '../reading.js';
import { LARGEST_BLOCK, type SectorJudge } from '../sectors.js';
import { countIn, isBetweenSeams, ownRuns } from './element-runs.js';
import { hasPlainMembers } from './member-reader.js';
import { countOf } from './members.js';
import { hasNodes, NodeWalker, PACKED_NODE, type NodeRun } from './nodes.js';
import { packedStart } from './packed-start.js';
import { provedMembers, type DamagedCollection } from './proved-members.js';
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

interface DamagedKey extends DamagedCollection {
  probe: RecordProbe;
}

type Tally = Pick<PartialKey, 'kept' | 'missing' | 'isEstimate' | 'lostGroups'>;

type Piece = Pick<Segment, 'start' | 'end' | 'insert' | 'replaces'>;

/** Takes the place of the bytes from `start` to `end`. */
const rewritten = (start: number, end: number, insert: Buffer): Piece => ({
  start: end,
  end,
  insert,
  replaces: end - start,
});

/** The key's name, a new `count`, and the pieces that it counts. */
const counted = ({ head, stored }: DamagedKey, count: number, pieces: Piece[]): Piece[] => [
  { start: head.start, end: stored.start },
  rewritten(stored.start, stored.end, storedLength(count)),
  ...pieces,
];

function assemble(
  { probe, source, head }: Omit<DamagedKey, 'stored'>,
  pieces: Piece[],
  tally: Tally,
): PartialKey | null {
  const segments = pieces.map(({ start, end, insert, replaces }, index) => ({
    ...{ start, end, insert, replaces },
    ...{ db: 0, keys: Number(index === 0) },
  }));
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
  const { stored } = damaged;
  const runs = provedMembers(damaged);
  const kept = countIn(runs);
  return assemble(damaged, counted(damaged, kept, runs), {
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
  return layout.type === 'stream' ? ofStream(damaged, runs) : ofList(damaged, runs);
}

const elementsIn = (runs: NodeRun[]): number => runs.reduce((sum, { elements }) => sum + elements, 0);

function ofList(damaged: DamagedKey, runs: NodeRun[]): PartialKey | null {
  const { source, head, stored, keyEnd } = damaged;
  const container = head.layout === LAYOUTS.quicklist ? Buffer.of(PACKED_NODE) : Buffer.alloc(0);
  let [nodes, kept, missing] = [countIn(runs), elementsIn(runs), 0];
  const pieces = runs.flatMap((run, index): Piece[] => {
    const next = runs[index + 1]?.start ?? source.size;
    const isPacked =
      nodes < stored.count && readRange(source, run.end, run.end + container.length).equals(container);
    const isCut = keyEnd === null && next === source.size;
    const broken =
      isPacked && packedStart(sliceOf(source, 0, next), head.layout.name, run.end + container.length, isCut);
    if (!broken) return [run];
    [nodes, kept, missing] = [nodes + 1, kept + broken.kept, missing + broken.missing];
    return [run, rewritten(run.end, broken.end, Buffer.concat([container, broken.stored]))];
  });
  if (nodes === 0) return null;
  missing += Math.round(((kept + missing) / nodes) * (stored.count - nodes));
  const tally = { kept, missing, isEstimate: nodes < stored.count, lostGroups: false };
  return assemble(damaged, counted(damaged, nodes, pieces), tally);
}

function ofStream(damaged: DamagedKey, runs: NodeRun[]): PartialKey | null {
  const { source, head, stored } = damaged;
  const [nodes, kept] = [countIn(runs), elementsIn(runs)];
  if (kept === 0) return null;
  const withTail = ({ segment, length }: StreamTail): PartialKey | null => {
    const missing = length === null ? Math.round((kept / nodes) * (stored.count - nodes)) : length - kept;
    const tally = { kept, missing, isEstimate: length === null && missing > 0, lostGroups: length === null };
    return assemble(damaged, counted(damaged, nodes, [...runs, segment]), tally);
  };
  const tail = ownTail(source, head.layout, runs[runs.length - 1].end, runs, kept);
  const whole = tail && withTail(tail);
  // Zeros read as the end of a stream with no groups, so a tail that they follow is not believed.
  const isBelieved = whole && readRange(source, whole.reaches, whole.reaches + 1)[0] !== 0;
  return isBelieved ? whole : withTail(newTail(head.layout, runs, kept));
}

function ofPackedBlock(damaged: Omit<DamagedKey, 'stored'>): PartialKey | null {
  const { source, head, keyEnd } = damaged;
  // The earliest of its fields' expiries comes first.
  const start = head.valueStart + (head.layout === LAYOUTS['hash-listpack-expiring'] ? 8 : 0);
  const block = packedStart(source, head.layout.name, start, keyEnd === null);
  if (!block) return null;
  const pieces = [{ start: head.start, end: start }, rewritten(start, block.end, block.stored)];
  return assemble(damaged, pieces, {
    kept: block.kept,
    missing: block.missing,
    isEstimate: false,
    lostGroups: false,
  });
}

/** What is readable of the key that a gap begins with. */
export function partialKeyIn(
  probe: RecordProbe,
  { start, end }: Gap,
  sectors: SectorJudge,
  isVouchedFor: boolean,
): PartialKey | null {
  const head = start < HEADER_SIZE ? null : probe.headAt(start);
  if (!head) return null;
  const source = sliceOf(probe.source, 0, end);
  const damaged = {
    probe,
    sectors,
    isVouchedFor,
    source,
    head,
    keyEnd: end === probe.source.size ? null : end,
  };
  if (!hasPlainMembers(head.layout) && !hasNodes(head.layout)) return ofPackedBlock(damaged);
  const stored = countOf(source, head);
  if (!stored || stored.count >= 2 ** 32) return null;
  return (hasNodes(head.layout) ? ofNodes : ofMembers)({ ...damaged, stored });
}
