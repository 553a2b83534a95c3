import type { Encoding } from '../../model/analysis.js';
import type { StreamGroup, StreamIdempotency, StreamNode, StreamState } from '../../model/dataset.js';
import { sdsSize, type Footprint } from './footprint.js';
import { RadixTree } from './radix-tree.js';
import { Table } from './tables.js';
import type { Loader, ValueSizer } from './value.js';

/** XADD sets this much aside for a node that it opens, and gives the rest back when it opens the next. */
const MOST_PREALLOCATED = 4096;
const [LIST, LIST_NODE] = [48, 24];
const [PRODUCER, PRODUCER_ENTRY] = [24, 32];

const namesOf = (owners: { name: Buffer }[]): Buffer[] => owners.map(({ name }) => name);

export class StreamSizer implements ValueSizer {
  count = 0;
  private readonly footprint: Footprint;
  private readonly preallocated: number;
  private nodes!: RadixTree;
  private last: { bytes: number; isNew: boolean } | null = null;

  constructor({ footprint, settings }: Loader) {
    this.footprint = footprint;
    this.preallocated = Math.min(settings['stream-node-max-bytes'] || Infinity, MOST_PREALLOCATED);
  }

  begin(): void {
    this.count = 0;
    this.nodes = new RadixTree(this.footprint);
    this.last = null;
  }

  node({ firstId, bytes, isNew = false }: StreamNode): void {
    if (this.last) this.footprint.packed(this.last.bytes);
    this.last = { bytes, isNew };
    this.nodes.addNumber(firstId);
  }

  state({ groups, idempotency }: StreamState): void {
    const { footprint } = this;
    const { countsAllocations } = footprint.model;
    if (groups.length > 0) RadixTree.ofNames(footprint, namesOf(groups)).addUp(countsAllocations);
    for (const group of groups) this.addGroup(group);
    if (!countsAllocations) return;
    this.addReferences(groups);
    if (idempotency?.producers.length) this.addProducers(idempotency);
  }

  end(): Encoding {
    const { footprint, last } = this;
    if (last) {
      const allocated = footprint.sizeClass(Math.max(last.bytes, last.isNew ? this.preallocated : 0));
      footprint.add(footprint.model.reportsPackedLength ? last.bytes : allocated, allocated);
    }
    footprint.structure(footprint.model.sizeOf.stream);
    this.nodes.addUp(true);
    return 'stream';
  }

  private addGroup({ consumers, pending }: StreamGroup): void {
    const { footprint } = this;
    const { sizeOf, countsAllocations } = footprint.model;
    footprint.structure(sizeOf.group);
    footprint.structure(sizeOf.pendingEntry, pending.length);
    footprint.structure(sizeOf.consumer, consumers.length);
    RadixTree.ofNames(footprint, namesOf(consumers)).addUp(countsAllocations);
    for (const { name } of consumers) {
      if (countsAllocations) footprint.text(name.length);
      else footprint.add(name.length, footprint.sizeClass(sdsSize(name.length)));
    }
    const all = new RadixTree(footprint);
    const own = consumers.map(() => new RadixTree(footprint));
    for (const { id, consumer } of pending) {
      all.addNumber(id);
      if (consumer !== null) own[consumer].addNumber(id);
    }
    for (const tree of [all, ...own]) tree.addUp(true);
  }

  /** Redis 8 lists, for each pending entry, the groups that have it. */
  private addReferences(groups: StreamGroup[]): void {
    const { footprint } = this;
    const ids = groups.flatMap(({ pending }) => pending.map(({ id }) => id));
    if (ids.length === 0) return;
    const tree = new RadixTree(footprint);
    ids
      .sort((a, b) => (a < b ? -1 : a > b ? 1 : 0))
      .forEach((id, index) => {
        if (id === ids[index - 1]) return;
        tree.addNumber(id);
        footprint.unreported(LIST);
      });
    footprint.unreported(LIST_NODE, ids.length);
    tree.addUp(true);
  }

  private addProducers({ producers }: StreamIdempotency): void {
    const { footprint } = this;
    const tables = footprint.another();
    RadixTree.ofNames(footprint, namesOf(producers)).addUp(true);
    for (const { entries } of producers) {
      footprint.measured(PRODUCER);
      for (const { token } of entries) footprint.measured(PRODUCER_ENTRY + token.length);
      new Table(tables).fill(0).insert(entries.length).addUp(true);
    }
    footprint.allocated += tables.allocated;
  }
}
