import type { Usage } from '../../model/analysis.js';
import { viewOf } from '../../model/span.js';

/** 30 bits, so that it stays a small integer inside a `Map`. */
export function hashOf(bytes: DataView, length: number): number {
  let hash = length;
  let at = 0;
  for (; at + 4 <= length; at += 4)
    hash = Math.imul(hash ^ (hash >>> 15) ^ bytes.getInt32(at, true), 0x9e3779b1);
  for (; at < length; at++) hash = Math.imul(hash ^ bytes.getUint8(at), 0x9e3779b1);
  return hash >>> 2;
}

/** Four bytes at a time, of which the last four may overlap those before. Fewer than four stay single. */
function wordsOf(bytes: Buffer): number[] {
  const { length } = bytes;
  if (length < 4) return [...bytes];
  const words: number[] = [];
  for (let at = 0; at < length; at += 4) words.push(bytes.readInt32LE(Math.min(at, length - 4)));
  return words;
}

/** One segment of the prefix tree. Keys are counted in the leaves, and `sum` carries them up. */
export class PrefixNode implements Usage {
  keys = 0;
  memory = 0;
  lastingKeys = 0;
  lastingMemory = 0;
  /** Some named children were folded into `*`, so that child holds keys of names that are no longer known. */
  isCrowded = false;
  /** Some of its keys may be in its parent's `*`. */
  isPartial = false;
  /** By hash; of two with one hash, the later takes the next free number. */
  named: Map<number, PrefixNode> | null = null;
  /** The `*` children, by `ending`. */
  stars: (PrefixNode | undefined)[] | null = null;
  readonly length: number;
  private readonly words: number[];

  constructor(
    /** One character for each byte, with the separator that ends it. */
    readonly label: string,
    /** Which separator that is, counted from 1; 0 where the name ends. */
    readonly ending: number,
    readonly hash: number,
  ) {
    this.length = label.length;
    this.words = wordsOf(Buffer.from(label, 'latin1'));
  }

  get namedChildren(): PrefixNode[] {
    return [...(this.named?.values() ?? [])];
  }

  get starChildren(): PrefixNode[] {
    return this.stars?.filter((star) => star !== undefined) ?? [];
  }

  get children(): PrefixNode[] {
    return [...this.namedChildren, ...this.starChildren];
  }

  /** Whether the label stands in `bytes` from `start` on. The caller has made sure that it would fit. */
  isAt(bytes: DataView, start: number): boolean {
    const { length, words } = this;
    if (length < 4) {
      for (let i = 0; i < length; i++) if (words[i] !== bytes.getUint8(start + i)) return false;
      return true;
    }
    const last = words.length - 1;
    for (let i = 0; i < last; i++) if (words[i] !== bytes.getInt32(start + 4 * i, true)) return false;
    return words[last] === bytes.getInt32(start + length - 4, true);
  }

  find(bytes: DataView, length: number, hash: number): PrefixNode | undefined {
    for (let place = hash; ; place++) {
      const child = this.named?.get(place);
      if (!child || (child.length === length && child.isAt(bytes, 0))) return child;
    }
  }

  adopt(child: PrefixNode): void {
    const named = (this.named ??= new Map<number, PrefixNode>());
    let place = child.hash;
    while (named.has(place)) place++;
    named.set(place, child);
  }

  /** Brings the figures up to date, and returns the number of nodes from here down. */
  sum(): number {
    const { children } = this;
    if (children.length === 0) return 1;
    this.keys = this.memory = this.lastingKeys = this.lastingMemory = 0;
    let nodes = 1;
    for (const child of children) {
      nodes += child.sum();
      this.addFigures(child);
    }
    return nodes;
  }

  /** Takes over the keys and the children of a node at the same depth. */
  absorb(other: PrefixNode): void {
    this.addFigures(other);
    const shared = new Set<PrefixNode>();
    for (const child of other.namedChildren) {
      const twin = this.find(viewOf(Buffer.from(child.label, 'latin1')), child.length, child.hash);
      shared.add(twin ?? child);
      if (twin) {
        twin.isPartial ||= child.isPartial;
        twin.absorb(child);
      } else {
        child.isPartial ||= this.isCrowded;
        this.adopt(child);
      }
    }
    if (other.isCrowded) for (const child of this.namedChildren) child.isPartial ||= !shared.has(child);
    this.isCrowded ||= other.isCrowded;
    for (const star of other.starChildren) {
      const twin = (this.stars ??= [])[star.ending];
      if (twin) twin.absorb(star);
      else this.stars[star.ending] = star;
    }
  }

  private addFigures(other: PrefixNode): void {
    this.keys += other.keys;
    this.memory += other.memory;
    this.lastingKeys += other.lastingKeys;
    this.lastingMemory += other.lastingMemory;
  }
}
