const MOST_ITEMS = 128;
const MOST_CHILDREN = 32;

/** A leaf has no children; a branch has no items. Only the root may be empty. */
interface Node<T> {
  size: number;
  items: T[];
  children: Node<T>[] | null;
}

const leaf = <T>(items: T[]): Node<T> => ({ size: items.length, items, children: null });

const branch = <T>(children: Node<T>[]): Node<T> => ({
  size: children.reduce((sum, child) => sum + child.size, 0),
  items: [],
  children,
});

function firstItem<T>(node: Node<T>): T {
  while (node.children) node = node.children[0];
  return node.items[0];
}

/** Returns the node's new right neighbour if it had to split. */
function insertAt<T>(node: Node<T>, rank: number, item: T): Node<T> | null {
  const { items, children } = node;
  let split: Node<T> | null = null;
  if (children) {
    let index = children.length - 1;
    if (rank === node.size) rank = children[index].size;
    else for (index = 0; rank > children[index].size; index++) rank -= children[index].size;
    const added = insertAt(children[index], rank, item);
    if (added) children.splice(index + 1, 0, added);
    if (children.length > MOST_CHILDREN) split = branch(children.splice(MOST_CHILDREN / 2));
  } else {
    if (rank === items.length) items.push(item);
    else items.splice(rank, 0, item);
    if (items.length > MOST_ITEMS) split = leaf(items.splice(MOST_ITEMS / 2));
  }
  node.size += 1 - (split?.size ?? 0);
  return split;
}

function removeAt<T>(node: Node<T>, rank: number): T {
  const { items, children } = node;
  node.size--;
  if (!children) return rank === 0 ? (items.shift() as T) : items.splice(rank, 1)[0];
  let index = 0;
  for (; rank >= children[index].size; index++) rank -= children[index].size;
  const item = removeAt(children[index], rank);
  if (children[index].size === 0) children.splice(index, 1);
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

/** A sequence that inserts, removes and finds by rank in logarithmic time: a B-tree that counts its items. */
export class RankedTree<T> {
  private root = leaf<T>([]);

  get size(): number {
    return this.root.size;
  }

  /** The number of items for which `isBefore` holds. They must all stand before the others. */
  countWhile(isBefore: (item: T) => boolean): number {
    let rank = 0;
    for (let node = this.root; ;) {
      const { items, children } = node;
      let low = 0;
      for (let high = (children ?? items).length; low < high;) {
        const middle = (low + high) >> 1;
        if (isBefore(children ? firstItem(children[middle]) : items[middle])) low = middle + 1;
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

  insert(rank: number, item: T): void {
    const split = insertAt(this.root, rank, item);
    if (split) this.root = branch([this.root, split]);
  }

  push(item: T): void {
    this.insert(this.size, item);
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
    const last = this.at(this.size - 1);
    if (last === undefined || this.keyOf(last) < key) return this.size;
    return this.countWhile((item) => this.keyOf(item) < key);
  }

  get(key: bigint): T | undefined {
    const item = this.at(this.rankOf(key));
    return item !== undefined && this.keyOf(item) === key ? item : undefined;
  }

  /** The item's key must be new. */
  add(item: T): void {
    this.insert(this.rankOf(this.keyOf(item)), item);
  }

  delete(key: bigint): T | undefined {
    const rank = this.rankOf(key);
    const item = this.at(rank);
    return item !== undefined && this.keyOf(item) === key ? this.remove(rank) : undefined;
  }
}
