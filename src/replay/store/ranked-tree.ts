const MOST_ITEMS = 64;
const MOST_CHILDREN = 32;

/** A leaf has no children; a branch has no items. Only the root may be empty. */
interface Node<T> {
  size: number;
  /** Of each item, or of each child's first item. */
  scores: number[];
  items: T[];
  children: Node<T>[] | null;
}

const leaf = <T>(scores: number[], items: T[]): Node<T> => ({
  size: items.length,
  scores,
  items,
  children: null,
});

const branch = <T>(children: Node<T>[]): Node<T> => ({
  size: children.reduce((sum, child) => sum + child.size, 0),
  scores: children.map((child) => child.scores[0]),
  items: [],
  children,
});

function firstItem<T>(node: Node<T>): T {
  while (node.children) node = node.children[0];
  return node.items[0];
}

/** Returns the node's new right neighbour if it had to split. */
function insertAt<T>(node: Node<T>, rank: number, score: number, item: T, isLast: boolean): Node<T> | null {
  const { scores, items, children } = node;
  let split: Node<T> | null = null;
  if (children) {
    let index = children.length - 1;
    if (isLast) rank = children[index].size;
    else for (index = 0; rank > children[index].size; index++) rank -= children[index].size;
    const added = insertAt(children[index], rank, score, item, isLast);
    if (rank === 0) scores[index] = score;
    if (added) {
      children.splice(index + 1, 0, added);
      scores.splice(index + 1, 0, added.scores[0]);
    }
    if (children.length > MOST_CHILDREN) {
      split = branch(children.splice(MOST_CHILDREN / 2));
      scores.length = children.length;
    }
  } else {
    if (isLast) {
      items.push(item);
      scores.push(score);
    } else {
      items.splice(rank, 0, item);
      scores.splice(rank, 0, score);
    }
    // Items that come in order leave full leaves behind.
    const kept = isLast ? MOST_ITEMS : MOST_ITEMS / 2;
    if (items.length > MOST_ITEMS) split = leaf(scores.splice(kept), items.splice(kept));
  }
  node.size += 1 - (split?.size ?? 0);
  return split;
}

function removeAt<T>(node: Node<T>, rank: number): T {
  const { scores, items, children } = node;
  node.size--;
  if (!children) {
    scores.splice(rank, 1);
    return items.splice(rank, 1)[0];
  }
  let index = 0;
  for (; rank >= children[index].size; index++) rank -= children[index].size;
  const item = removeAt(children[index], rank);
  if (children[index].size === 0) {
    children.splice(index, 1);
    scores.splice(index, 1);
  } else if (rank === 0) scores[index] = children[index].scores[0];
  return item;
}

function visitRange<T>(node: Node<T>, from: number, to: number, visit: (item: T) => void): void {
  const { items, children } = node;
  for (let i = Math.max(from, 0); i < Math.min(to, items.length); i++) visit(items[i]);
  for (let i = 0; children && i < children.length && to > 0; i++) {
    const { size } = children[i];
    if (from < size) visitRange(children[i], from, to, visit);
    from -= size;
    to -= size;
  }
}

/**
 * A sequence that inserts, removes and finds by rank in logarithmic time: a B-tree that counts its items. Each
 * item has a score, which never falls along the sequence, so that a search seldom has to look at an item.
 */
export class RankedTree<T> {
  private root = leaf<T>([], []);

  get size(): number {
    return this.root.size;
  }

  /**
   * The number of items below `score`, and of those that have it and for which `isBefore` holds. The latter must
   * stand before their equals. With no score, `isBefore` judges all.
   */
  countBefore(score: number | null, isBefore: ((item: T) => boolean) | boolean): number {
    let rank = 0;
    for (let node = this.root; ;) {
      const { scores, items, children } = node;
      let low = 0;
      for (let high = scores.length; low < high;) {
        const middle = (low + high) >> 1;
        let before: boolean;
        if (score !== null && scores[middle] !== score) before = scores[middle] < score;
        else if (typeof isBefore === 'boolean') before = isBefore;
        else before = isBefore(children ? firstItem(children[middle]) : items[middle]);
        if (before) low = middle + 1;
        else high = middle;
      }
      if (!children || low === 0) return rank + low;
      for (let i = 0; i < low - 1; i++) rank += children[i].size;
      node = children[low - 1];
    }
  }

  at(rank: number): T | undefined {
    let node = this.root;
    if (rank < 0 || rank >= node.size) return undefined;
    while (node.children) {
      let index = 0;
      for (; rank >= node.children[index].size; index++) rank -= node.children[index].size;
      node = node.children[index];
    }
    return node.items[rank];
  }

  insert(rank: number, score: number, item: T): void {
    const split = insertAt(this.root, rank, score, item, rank === this.size);
    if (split) this.root = branch([this.root, split]);
  }

  remove(rank: number): T {
    const item = removeAt(this.root, rank);
    while (this.root.children?.length === 1) this.root = this.root.children[0];
    return item;
  }

  /** Visits the ranks from `from` up to, but not including, `to`. */
  forEach(visit: (item: T) => void, from = 0, to = this.size): void {
    visitRange(this.root, from, to, visit);
  }
}

/** Items in the order of a number that each has. A `Map` will not do: V8 hashes only a bigint's low 64 bits. */
export class OrderedMap<T> extends RankedTree<T> {
  constructor(readonly keyOf: (item: T) => bigint) {
    super();
  }

  /** The number of items with a smaller key. */
  rankOf(key: bigint): number {
    return this.countBefore(Number(key), (item) => this.keyOf(item) < key);
  }

  get(key: bigint): T | undefined {
    const item = this.at(this.rankOf(key));
    return item !== undefined && this.keyOf(item) === key ? item : undefined;
  }

  /** The item's key must be new. */
  add(item: T, key = this.keyOf(item)): void {
    this.insert(this.rankOf(key), Number(key), item);
  }

  /** The item's key must be above all others. */
  push(item: T, key = this.keyOf(item)): void {
    this.insert(this.size, Number(key), item);
  }

  delete(key: bigint): T | undefined {
    const rank = this.rankOf(key);
    const item = this.at(rank);
    return item !== undefined && this.keyOf(item) === key ? this.remove(rank) : undefined;
  }
}
