// The tree of key prefixes, in bounded memory.
//
// 1. A name is cut at its separators, the ids in each segment become `*`, and the key is counted in the leaf.
// 2. Names that look like no id (user:alice, user:bob, ...) make the tree grow. When it is full, a node with very
//    many children merges the ordinary ones into its `*`. If that is not enough, the lightest nodes go the same way.
// 3. Below such a crowded node, a new name goes to `*` too, but for a sample: one for each 1/4096 of all memory.
//    So a name that matters soon has a node again, and misses about that much. Only such a node is approximate.
import type { Prefix } from '../../model/analysis.js';
import { NO_BYTES, viewOf, type Span } from '../../model/span.js';
import { printable } from '../../model/text.js';
import { largestFirst } from '../usage.js';
import { foldSegment, isPlainId, KINDS, LONGEST_SEGMENT, STAR } from './folding.js';
import { hashOf, PrefixNode } from './node.js';

const MOST_NODES = 1 << 15;
const MOST_REPORTED = 2000;
/** With more named children than this, the names are taken for ids. */
const MOST_NAMES = 200;
const MOST_OUTSTANDING = 50;
const SAMPLES = 4096;
const SEPARATOR_START = 128;
const GUESSES = 1024;

/** Those among very many children that are unlike the rest: a hundredth of the memory, or far more keys. */
function outstanding(parent: PrefixNode, children: PrefixNode[]): PrefixNode[] {
  const usualKeys = Float64Array.from(children, ({ keys }) => keys).sort()[children.length >> 1];
  return children
    .filter(({ keys, memory }) => memory >= parent.memory / 100 || keys >= 20 * usualKeys)
    .sort(largestFirst)
    .slice(0, MOST_OUTSTANDING);
}

function describe(node: PrefixNode, above: string, isApproximate: boolean): Prefix[] {
  const { children } = node;
  const hasPartial = children.some(({ isPartial }) => isPartial);
  const stars = new Set(node.starChildren);
  return children
    .sort((a, b) => largestFirst(a, b) || (a.label < b.label ? -1 : 1))
    .map((child) => {
      const { keys, memory, lastingKeys, lastingMemory } = child;
      const name = above + child.label;
      const approximate = isApproximate || child.isPartial || (hasPartial && stars.has(child));
      const below = describe(child, name, approximate);
      if (below.length === 1) return below[0];
      return {
        prefix: printable(Buffer.from(name, 'latin1')),
        keys,
        memory,
        neverExpiring: { keys: lastingKeys, memory: lastingMemory },
        neverExpiringShare: lastingMemory / memory,
        approximate,
        children: below,
      };
    });
}

export class PrefixTree {
  private readonly root = new PrefixNode('', 0, 0);
  private nodes = 0;
  private memory = 0;
  /** A seeded generator's state, so that one input always gives one result. */
  private random = 1;
  /** An approximate node with less memory than this says too little to be kept. */
  private leastPartial = 0;
  /** Shortest first, after an empty one for the end of a name. */
  private readonly endings: Buffer[];
  private readonly kinds = KINDS.slice();
  private readonly folded: Buffer;
  private readonly foldedView: DataView;
  private buffer: Buffer = NO_BYTES;
  private view = viewOf(NO_BYTES);
  /** The child that was last found for a parent and a first byte. Most segments need only be compared with it. */
  private readonly guessedParents = new Array<PrefixNode>(GUESSES).fill(this.root);
  private readonly guesses = new Array<PrefixNode | null>(GUESSES).fill(null);

  constructor(
    separators: string[],
    private depth: number,
  ) {
    this.endings = ['', ...new Set(separators)]
      .map((text) => Buffer.from(text))
      .sort((a, b) => a.length - b.length);
    for (const [first] of this.endings.slice(1)) this.kinds[first] |= SEPARATOR_START;
    this.folded = Buffer.alloc(LONGEST_SEGMENT + this.endings[this.endings.length - 1].length);
    this.foldedView = viewOf(this.folded);
  }

  add({ buffer, start, end }: Span, memory: number, isLasting: boolean): void {
    if (buffer !== this.buffer) this.view = viewOf((this.buffer = buffer));
    const { kinds, guesses, guessedParents, view } = this;
    let node = this.root;
    for (let at = start, left = this.depth; left > 0; left--) {
      const place = (node.hash + (at < end ? buffer[at] : 0)) & (GUESSES - 1);
      const guess = guesses[place];
      if (guess !== null && guessedParents[place] === node) {
        const after = at + guess.length;
        if ((guess.ending === 0 ? after === end : after <= end) && guess.isAt(view, at)) {
          node = guess;
          at = after;
          if (node.ending === 0) break;
          continue;
        }
      }
      const from = at;
      let seen = 0;
      let ending = 0;
      for (; at < end; at++) {
        const kind = kinds[buffer[at]];
        if (kind >= SEPARATOR_START && (ending = this.endingAt(buffer, at, end)) > 0) break;
        seen |= kind;
      }
      node = isPlainId(seen & ~SEPARATOR_START, at - from)
        ? this.starOf(node, ending)
        : this.childOf(node, foldSegment(buffer, from, at, this.folded), ending, memory, place);
      if (ending === 0) break;
      at += this.endings[ending].length;
    }
    node.keys++;
    node.memory += memory;
    if (isLasting) {
      node.lastingKeys++;
      node.lastingMemory += memory;
    }
    this.memory += memory;
    if (this.nodes > MOST_NODES) this.shrinkTo(MOST_NODES / 2);
  }

  /** A node with one child is left out in favour of that child. */
  finish(): Prefix[] {
    this.leastPartial = (4 * this.memory) / SAMPLES;
    this.shrinkTo(MOST_REPORTED);
    return describe(this.root, '', false);
  }

  private endingAt(bytes: Buffer, at: number, end: number): number {
    const { endings } = this;
    for (let ending = 1; ending < endings.length; ending++) {
      const separator = endings[ending];
      let same = 0;
      while (same < separator.length && at + same < end && separator[same] === bytes[at + same]) same++;
      if (same === separator.length) return ending;
    }
    return 0;
  }

  private starOf(parent: PrefixNode, ending: number): PrefixNode {
    const star = (parent.stars ??= [])[ending];
    if (star) return star;
    this.nodes++;
    const hash = Math.imul(parent.hash + ending + 1, 0x9e3779b1) >>> 2;
    return (parent.stars[ending] = new PrefixNode(
      `*${this.endings[ending].toString('latin1')}`,
      ending,
      hash,
    ));
  }

  /** For the segment whose `length` bytes are in `folded`. */
  private childOf(
    parent: PrefixNode,
    length: number,
    ending: number,
    memory: number,
    place: number,
  ): PrefixNode {
    const { folded } = this;
    if (length === 1 && folded[0] === STAR) return this.starOf(parent, ending);
    const separator = this.endings[ending];
    for (let i = 0; i < separator.length; i++) folded[length++] = separator[i];
    const hash = hashOf(this.foldedView, length);
    let child = parent.find(this.foldedView, length, hash);
    if (!child) {
      if (parent.isCrowded && !this.isSampled(memory)) return this.starOf(parent, ending);
      parent.adopt((child = new PrefixNode(folded.toString('latin1', 0, length), ending, hash)));
      child.isPartial = parent.isCrowded;
      this.nodes++;
    }
    this.guessedParents[place] = parent;
    return (this.guesses[place] = child);
  }

  private isSampled(memory: number): boolean {
    this.random = (Math.imul(this.random, 1664525) + 1013904223) | 0;
    return ((this.random >>> 0) / 2 ** 32) * this.memory < SAMPLES * memory;
  }

  private shrinkTo(most: number): void {
    this.guesses.fill(null);
    this.guessedParents.fill(this.root);
    this.root.sum();
    for (let least = 0; ; least = 2 * least || this.memory / (8 * most)) {
      // Ids between several kinds of separator can fill the tree with no name at all.
      if (least > this.memory) this.depth--;
      this.fold(this.root, least, this.depth);
      if ((this.nodes = this.root.sum()) <= most) return;
    }
  }

  /** Merges into `*` the named nodes that are too many, or that have less memory than `least`. */
  private fold(node: PrefixNode, least: number, levels: number): void {
    if (levels === 0) node.named = node.stars = null;
    const named = node.namedChildren;
    const candidates = named.length > MOST_NAMES ? outstanding(node, named) : named;
    const kept = new Set(
      candidates.filter(
        ({ memory, isPartial }) => memory >= Math.max(least, isPartial ? this.leastPartial : 0),
      ),
    );
    // To fold an only child would save nothing.
    if (kept.size < named.length && (named.length > 1 || node.stars)) {
      node.named = null;
      node.isCrowded = true;
      for (const child of named) {
        if (kept.has(child)) node.adopt(child);
        else this.starOf(node, child.ending).absorb(child);
      }
    }
    for (const child of node.children) this.fold(child, least, levels - 1);
  }
}
