import { readRange } from '../../io/source.js';
import { Opcode } from '../format.js';
import { hasPlainMembers } from './partial/member-reader.js';
import { countOf } from './partial/members.js';
import { hasNodes } from './partial/nodes.js';
import type { RecordProbe } from './probe.js';
import type { Gap, Run } from './reading.js';
import type { Runs } from './runs.js';
import { BLOCK, hasBoundary, roundUp, SECTOR, SectorJudge } from './sectors.js';

/** Room for a key's expiry, which the first record after a gap may have lost to it. */
const PREFIX_SIZE = 16;
const [USUAL_ELEMENT, USUAL_NODE] = [128, 8192];

/** What a gap says about the runs on its two sides. */
export type Edge =
  /** It holds a sector with no records in it, which explains it. */
  | { kind: 'unreadable' }
  /**
   * Two pieces of records that meet at a sector boundary, as where a stale block begins or ends. `surprise` is how
   * unlikely, in bits, other damage is to take in such a boundary. It is less if a whole stale sector fits in.
   */
  | { kind: 'seam'; surprise: number; isAtBlock: boolean }
  /** It cannot be where a block begins or ends. */
  | { kind: 'inner' };

export class Edges {
  private readonly known = new WeakMap<Gap, Edge>();
  readonly sectors: SectorJudge;

  constructor(
    private readonly probe: RecordProbe,
    private readonly found: Runs,
  ) {
    this.sectors = new SectorJudge(probe.source, found.runs);
  }

  of(gap: Gap): Edge {
    const edge = this.known.get(gap) ?? this.judge(gap);
    this.known.set(gap, edge);
    return edge;
  }

  /** Whether an end mark stands at the start of a gap, as after the records of another snapshot. */
  beginsWithEndMark({ start }: Gap): boolean {
    const [mark, next] = readRange(this.probe.source, start, start + 2);
    return mark === Opcode.end && next !== Opcode.end;
  }

  /** Whether a run may lie inside the key that the gap before it begins with. */
  mayBeInsideKey({ gapBefore, end }: Run): boolean {
    return gapBefore !== null && this.likelySizeAt(gapBefore.start) > end - gapBefore.start;
  }

  /** How large the collection at `start` may have been. */
  private likelySizeAt(start: number): number {
    const head = this.probe.headAt(start);
    const each = !head
      ? 0
      : hasNodes(head.layout)
        ? USUAL_NODE
        : hasPlainMembers(head.layout)
          ? USUAL_ELEMENT
          : 0;
    return each * ((head && countOf(this.probe.source, head)?.count) || 0);
  }

  private judge(gap: Gap): Edge {
    const { probe } = this;
    const { start, end, doubtedFrom } = gap;
    if (gap.foreign) return { kind: 'unreadable' };
    if (this.beginsWithEndMark(gap)) return { kind: 'seam', surprise: 0, isAtBlock: false };
    if (this.sectors.holdsUnreadableSector(start, end)) return { kind: 'unreadable' };
    const [from, to] = [doubtedFrom, end + PREFIX_SIZE];
    if (!hasBoundary(from, to) || probe.framedEnd(start, end) === end) return { kind: 'inner' };
    const { largest } = this.found;
    if (end - start > Math.max(largest, this.likelySizeAt(start)) + largest + SECTOR)
      return { kind: 'unreadable' };
    const mayBeWholeBlock = roundUp(from, SECTOR) + SECTOR <= to;
    const unit = hasBoundary(from, to, BLOCK) ? BLOCK : SECTOR;
    return {
      kind: 'seam',
      surprise: Math.max(0, Math.log2(unit / (to - from))) - Number(mayBeWholeBlock),
      isAtBlock: unit === BLOCK,
    };
  }
}
