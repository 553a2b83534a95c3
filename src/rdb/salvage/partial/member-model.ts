import type { Member } from './member-reader.js';

const LEAST_LEARNED = 8;
/** A new value of a trait is a surprise if fewer than one element in this many has brought one lately. */
const RARE = 100;
const [NEAR, FEW] = [2, 2];
const LONGEST_UNKNOWN = 1 << 14;

/** What the elements of one key look like. They have no checksum and no frame, so nothing else shows garbage. */
export class MemberModel {
  count = 0;
  private bytes = 0;
  largest = 0;
  private binary = 0;
  private readonly traits: { counts: Map<number, number>; singles: number }[] = [];

  learn({ start, end, traits, binary }: Member): void {
    this.count++;
    this.bytes += end - start;
    this.largest = Math.max(this.largest, end - start);
    this.binary |= binary;
    traits.forEach((value, index) => {
      const trait = (this.traits[index] ??= { counts: new Map(), singles: 0 });
      const count = (trait.counts.get(value) ?? 0) + 1;
      trait.counts.set(value, count);
      if (count <= 2) trait.singles += count === 1 ? 1 : -1;
    });
  }

  get hasEnough(): boolean {
    return this.count >= LEAST_LEARNED;
  }

  /** In bytes. */
  get meanSize(): number {
    return this.bytes / this.count;
  }

  /** The size in bytes beyond which an element is likelier a garbage length. */
  get longest(): number {
    return this.hasEnough ? 3 * this.largest + 64 : Math.max(LONGEST_UNKNOWN, 3 * this.largest);
  }

  /** Whether it is far too long, or binary where the others are text. */
  isBroken({ start, end, binary }: Member): boolean {
    return this.hasEnough && (end - start > this.longest || (binary & ~this.binary) !== 0);
  }

  isOdd(member: Member): boolean {
    const isNew = (value: number, index: number): boolean => {
      const { counts, singles } = this.traits[index];
      return !counts.has(value) && (counts.size === 1 || RARE * (singles + 1) < this.count);
    };
    return this.hasEnough && (this.isBroken(member) || member.traits.some(isNew));
  }

  /** Whether a length or a first byte is far from all that are common. A rare element is mostly a near miss. */
  isStray({ traits }: Member): boolean {
    return traits.some((value, index) => {
      const { counts } = this.traits[index];
      let near = 0;
      for (let other = value - NEAR; other <= value + NEAR; other++) near += counts.get(other) ?? 0;
      return value >= 0 && near <= FEW;
    });
  }

  get isText(): boolean {
    return this.binary === 0;
  }

  /** Whether all elements have one size. */
  get isEven(): boolean {
    return this.hasEnough && this.bytes === this.count * this.largest;
  }

  /** Undefined while too few are known to tell. */
  isAlike(member: Member): boolean | undefined {
    return this.hasEnough ? !this.isOdd(member) : undefined;
  }

  /** Whether some trait is so much the same in all elements that garbage would not keep it up. */
  get isUniform(): boolean {
    return this.hasEnough && this.traits.some(({ counts }) => counts.size <= 2 && !counts.has(0));
  }
}
