import { POINTER, type Footprint } from './footprint.js';

const NODE_HEADER = 4;
const ID_SIZE = 16;
/** What MEMORY USAGE takes a node to cost, where it does not measure. */
const GUESSED_NODE = NODE_HEADER + 30 * POINTER;

const padded = (bytes: number): number => Math.ceil(bytes / POINTER) * POINTER;

/**
 * The size of a radix tree (rax), from its keys in ascending order.
 *
 * Each key parts from the one before at some depth. All forks deeper than that are then complete, so only those
 * on the path to the latest key are kept. The bytes between two forks are one node, and so is each key's end.
 */
export class RadixTree {
  private keys = 0;
  private nodes = 0;
  private bytes = 0;
  private lastLength = 0;
  private lastNumber = 0n;
  private readonly forks: { depth: number; children: number }[] = [];

  constructor(private readonly footprint: Footprint) {}

  static ofNames(footprint: Footprint, names: Buffer[]): RadixTree {
    const tree = new RadixTree(footprint);
    names
      .toSorted((a, b) => a.compare(b))
      .forEach((name, index, sorted) => {
        let shared = 0;
        while (index > 0 && shared < name.length && name[shared] === sorted[index - 1][shared]) shared++;
        tree.add(shared, name.length);
      });
    return tree;
  }

  /** A key that is a big-endian number, by default a stream id. */
  addNumber(key: bigint, length = ID_SIZE): void {
    const differing = Math.ceil((key ^ this.lastNumber).toString(16).length / 2);
    this.lastNumber = key;
    this.add(length - differing, length);
  }

  /** Adds the finished tree to the footprint. */
  addUp(isReported: boolean): void {
    const { footprint } = this;
    if (this.keys > 0) this.closeBelow(-1);
    else this.node(padded(NODE_HEADER));
    const allocated = footprint.sizeClass(footprint.model.sizeOf.radixTree) + this.bytes;
    const guessed = this.keys * ID_SIZE + this.nodes * GUESSED_NODE;
    footprint.add(!isReported ? 0 : footprint.model.measuresRadixTrees ? allocated : guessed, allocated);
  }

  private add(shared: number, length: number): void {
    if (this.keys++ > 0) {
      this.closeBelow(shared);
      const fork = this.forks.at(-1);
      if (fork?.depth === shared) fork.children++;
      else this.forks.push({ depth: shared, children: 2 });
    }
    this.lastLength = length;
    this.node(padded(NODE_HEADER) + POINTER);
  }

  private closeBelow(depth: number): void {
    let below = this.lastLength;
    for (let fork = this.forks.at(-1); fork && fork.depth > depth; fork = this.forks.at(-1)) {
      this.run(below - fork.depth - 1);
      this.node(padded(NODE_HEADER + fork.children) + POINTER * fork.children);
      below = fork.depth;
      this.forks.pop();
    }
    this.run(below - depth - 1);
  }

  private run(length: number): void {
    if (length > 0) this.node(padded(NODE_HEADER + length) + POINTER);
  }

  private node(bytes: number): void {
    this.nodes++;
    this.bytes += this.footprint.sizeClass(bytes);
  }
}
