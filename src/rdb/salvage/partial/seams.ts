// Says which bytes around the breaks among a key's elements may be a stale block's.
//
// Such a block can hold elements just like the key's own. Elements have no frame, so the reading often falls into
// step at one of its two seams, and only the other shows. A seam with no partner puts both of its sides in doubt.
import { readRange, type Source } from '../../../io/source.js';
import { overlaps, widened, type Range } from '../../../model/range.js';
import {
  BLOCK,
  hasBoundary,
  LARGEST_BLOCK,
  newValuesIn,
  roundDown,
  roundUp,
  SECTOR,
  UNSEEN_REACH,
  type SectorJudge,
} from '../sectors.js';

const ZERO_RUN = Buffer.alloc(32);
/** So many byte values that the elements do not use make a short break noise. */
const NOISE = 12;

/** Bytes that do not read as the key's elements. It is empty where they read well, but one is out of place. */
export interface Break extends Range {
  /** The key ends with it, so the other end of the damage lies beyond. */
  isLast: boolean;
}

export class SeamJudge {
  /** `slack`: how far from the edge of a block the elements may be seen to stop, or to go on. */
  constructor(
    private readonly source: Source,
    private readonly sectors: SectorJudge,
    private readonly slack: number,
  ) {}

  /** `stale` are blocks that are known by their content, and so explain the breaks at their edges. */
  doubtedAround(breaks: Break[], stale: Range[]): Range[] {
    const unclear = breaks.filter((each) => !this.isZeros(each));
    const seams = unclear.filter((each) => this.isSeam(each));
    const doubted = unclear.map((each) => this.withStraddlers(each));
    let lone: Range | undefined;
    for (let index = 0; index < seams.length; index++) {
      const seam = seams[index];
      if (this.isPair(seam, seams.at(index + 1), seams.at(index + 2))) {
        doubted.push({ start: seam.start, end: seams[++index].end });
        continue;
      }
      if (stale.some((block) => overlaps(block, seam))) continue;
      if (lone && seam.start - lone.end <= LARGEST_BLOCK) doubted.push({ start: lone.start, end: seam.end });
      doubted.push(widened((lone = seam), UNSEEN_REACH));
    }
    return doubted;
  }

  private isNear(offset: number, size = SECTOR): boolean {
    return hasBoundary(offset - this.slack, offset + this.slack, size);
  }

  private isShort({ start, end }: Range): boolean {
    return end - start < 2 * SECTOR + this.slack;
  }

  /** Zeros show exactly where they begin and end. */
  private isZeros({ start, end }: Range): boolean {
    const holdsZeros = (from: number, to: number): boolean =>
      readRange(this.source, from, to).includes(ZERO_RUN);
    const reach = Math.min(end - start, SECTOR + this.slack);
    return holdsZeros(start, start + reach) && holdsZeros(end - reach, end);
  }

  /** Whether it may be one edge of a block whose other edge lies among the elements. */
  private isSeam(gap: Break): boolean {
    const { start, end, isLast } = gap;
    const { slack } = this;
    if (this.isShort(gap) && newValuesIn(this.source, start, end) >= NOISE) return false;
    if (this.sectors.holdsUnreadableSector(start, end)) return false;
    if (isLast) return !this.isNear(start, this.isShort(gap) ? SECTOR : BLOCK);
    if (![start, end].some((edge) => hasBoundary(edge - 2 * slack, edge + 2 * slack))) return false;
    const isBlock = end - start >= SECTOR - slack && this.isNear(start) && this.isNear(end);
    return !isBlock || (!this.isShort(gap) && this.isNear(start, BLOCK) !== this.isNear(end, BLOCK));
  }

  /** A block of a page or more begins and ends on a page. */
  private isPair(seam: Range, next: Range | undefined, afterNext: Range | undefined): boolean {
    if (!next) return false;
    const distance = next.start - seam.end;
    if (distance > UNSEEN_REACH || (afterNext && afterNext.start - next.end < distance)) return false;
    const size = next.end - seam.start < BLOCK - 2 * this.slack ? SECTOR : BLOCK;
    return this.isNear(seam.start, size) && this.isNear(next.end, size);
  }

  /** Garbage can pass for elements for a while, so a break reaches to the sector boundary on each side. */
  private withStraddlers({ start, end }: Range): Range {
    const { slack } = this;
    return {
      start: Math.min(start, roundDown(start + slack, SECTOR)),
      end: Math.max(end, roundUp(end - slack, SECTOR)),
    };
  }
}
