// Hashes, sets and sorted sets. Which encoding a server picks shows only at a value's end, so each is sized both
// packed and as a table until it is too large to be packed.
import type { Encoding } from '../../model/analysis.js';
import type { Int64 } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import { FieldExpiries } from './field-expiries.js';
import { POINTER, sdsSize, wideSdsSize, type Footprint } from './footprint.js';
import type { MemoryModel } from './models.js';
import { integerIn, integerWidth, PackedSize } from './packing.js';
import { Table } from './tables.js';
import type { Arrival, Loader, ValueSizer } from './value.js';

const INTSET_HEADER = 8;
const LARGEST_EMBEDDING_FIELD = 128;
const EXPIRY_METADATA = 32;
const SKIPLIST_LEVEL = 16;
const SKIPLIST_HEIGHT = 32;

abstract class CollectionSizer implements ValueSizer {
  count = 0;
  protected arrival!: Arrival;
  protected readonly footprint: Footprint;
  protected readonly model: MemoryModel;
  protected readonly packed: PackedSize;
  protected readonly table: Table;
  /** What a table's entries would point at. */
  protected readonly items: Footprint;
  /** How many items came before the first that is too long to be packed. */
  protected beforeLong = Infinity;
  private keptBytes = 0;

  constructor(
    { footprint }: Loader,
    protected readonly mostPacked: number,
    private readonly longestPacked: number,
  ) {
    this.footprint = footprint;
    this.model = footprint.model;
    this.packed = new PackedSize(this.model);
    this.table = new Table(footprint);
    this.items = footprint.another();
  }

  begin(arrival: Arrival): void {
    this.arrival = arrival;
    this.count = this.keptBytes = 0;
    this.beforeLong = Infinity;
    this.packed.reset();
    this.items.reset();
  }

  /** True if the server keeps the block as it is. */
  block(bytes: number, items: number, most = this.mostPacked): boolean {
    if (!this.arrival.isNative || items > most) return false;
    this.count = items;
    this.keptBytes = bytes;
    return true;
  }

  end(): Encoding {
    if (this.keptBytes > 0 || this.isPacked) return this.endPacked(this.keptBytes || this.packed.bytes);
    this.footprint.add(this.items.reported, this.items.allocated);
    return this.endTable();
  }

  protected get isPacked(): boolean {
    return this.count <= this.mostPacked && this.beforeLong === Infinity;
  }

  /** Counts an item. True if the value may still be packed. A server does not look into a block for long items. */
  protected counts(length: number): boolean {
    if (length > this.longestPacked && !this.arrival.isPacked)
      this.beforeLong = Math.min(this.beforeLong, this.count);
    this.count++;
    return this.isPacked;
  }

  protected endPacked(bytes: number): Encoding {
    this.footprint.packed(bytes);
    return this.model.packing;
  }

  /** Whether its table grew step by step, with no size known in advance. */
  protected get hasGrown(): boolean {
    return this.arrival.isLogged && !this.model.sizesTablesForCommands;
  }

  protected filledTable(): Table {
    return this.hasGrown ? this.table.fill(0).insert(this.count) : this.table.fill(this.count);
  }

  protected abstract endTable(): Encoding;
}

export class HashSizer extends CollectionSizer {
  private readonly expiries: FieldExpiries;

  constructor(loader: Loader) {
    const { settings, footprint } = loader;
    super(loader, settings['hash-max-listpack-entries'], settings['hash-max-listpack-value']);
    this.expiries = new FieldExpiries(footprint);
  }

  override begin(arrival: Arrival): void {
    super.begin(arrival);
    this.expiries.reset();
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    const { items, model } = this;
    if (this.counts(Math.max(name.length, value.length))) {
      this.packed.add(name);
      this.packed.add(value);
    }
    const expiry = expiresAt === null ? 0 : this.expiries.add(Number(expiresAt));
    if (!model.embedsFields) {
      items.measured(expiry + sdsSize(name.length));
      items.text(value.length);
      return;
    }
    const whole = expiry + (expiry > 0 ? wideSdsSize(name.length) : sdsSize(name.length)) + value.length + 4;
    const isEmbedded = whole <= LARGEST_EMBEDDING_FIELD;
    const entry = isEmbedded ? whole : expiry + POINTER + wideSdsSize(name.length);
    if (model.countsAllocations) items.nominal(entry);
    else items.measured(entry);
    if (!isEmbedded) items.text(value.length);
  }

  protected override get isPacked(): boolean {
    return super.isPacked && !(this.model.fieldExpiry === 'valkey' && this.expiries.count > 0);
  }

  protected override endPacked(bytes: number): Encoding {
    const { footprint, model, expiries, packed } = this;
    // Once a field has had an expiry, the hash keeps a place for one with each.
    const hasPlaces = expiries.count > 0 || this.arrival.layout?.includes('expiring');
    if (!hasPlaces || model.fieldExpiry !== 'redis') return super.endPacked(bytes);
    for (let i = 0; i < this.count; i++) packed.integer(i < expiries.count ? expiries.latest : 0);
    footprint.packed(model.sizeOf.listpackEx);
    footprint.packed(packed.bytes);
    return 'listpackex';
  }

  protected endTable(): Encoding {
    const { count, beforeLong, model, table, expiries } = this;
    const expiresAs = expiries.count > 0 ? model.fieldExpiry : null;
    // Redis does not size the table of a large hash in advance if fields expire.
    if (this.hasGrown || (count > this.mostPacked && expiresAs === 'redis' && !this.arrival.isPacked))
      table.fill(0).insert(count);
    else if (count > this.mostPacked || beforeLong >= count || expiresAs === 'valkey') table.fill(count);
    else {
      // A load packs fields until it meets a long one, and turns those it has into a table then.
      const left = count - beforeLong - 1;
      table.fill(beforeLong).insert(1);
      table.reserve(model.sizesWholeHash ? count : left).insert(left);
    }
    const metadata = expiresAs === 'redis' ? EXPIRY_METADATA : POINTER;
    table.addUp(model.embedsFields, model.embedsFields || expiries.count > 0 ? metadata : 0);
    expiries.addUp();
    return 'hashtable';
  }
}

export class SetSizer extends CollectionSizer {
  private readonly mostIntegers: number;
  /** Of the widest member, while all are integers. */
  private width = 0;

  constructor(loader: Loader) {
    const { settings, footprint } = loader;
    const mostPacked = footprint.model.packsListsAndSets ? settings['set-max-listpack-entries'] : 0;
    super(loader, mostPacked, settings['set-max-listpack-value']);
    this.mostIntegers = settings['set-max-intset-entries'];
  }

  override begin(arrival: Arrival): void {
    super.begin(arrival);
    this.width = arrival.layout === 'set-listpack' ? NaN : 2;
  }

  override block(bytes: number, items: number): boolean {
    return super.block(bytes, items, this.arrival.layout === 'intset' ? this.mostIntegers : this.mostPacked);
  }

  element(member: Span): void {
    if (this.counts(member.length)) this.packed.add(member);
    if (this.width > 0 && this.count <= this.mostIntegers) {
      const integer = integerIn(member);
      const width = integerWidth(integer);
      this.width = Number.isNaN(integer) ? NaN : Math.max(this.width, width === 3 ? 4 : width);
    }
    this.items.text(member.length);
  }

  private get isIntset(): boolean {
    return this.width > 0 && this.count <= this.mostIntegers;
  }

  protected override get isPacked(): boolean {
    const mayBeListpack = this.arrival.layout === 'set-listpack' || this.count <= this.mostIntegers;
    return this.isIntset || (mayBeListpack && super.isPacked);
  }

  protected override endPacked(bytes: number): Encoding {
    if (!this.isIntset) return super.endPacked(bytes);
    super.endPacked(this.arrival.isNative ? bytes : INTSET_HEADER + this.count * this.width);
    return 'intset';
  }

  protected endTable(): Encoding {
    const { bareMembers, countsAllocations } = this.model;
    this.filledTable().addUp(bareMembers, countsAllocations ? POINTER : 0);
    return 'hashtable';
  }
}

export class SortedSetSizer extends CollectionSizer {
  /** The average size of a node, by what it holds besides its levels. */
  private readonly nodeSizes = new Float64Array(1024);

  constructor(loader: Loader) {
    const { settings } = loader;
    super(loader, settings['zset-max-listpack-entries'], settings['zset-max-listpack-value']);
  }

  scored(member: Span, score: number): void {
    const { items, model } = this;
    if (this.counts(member.length)) {
      this.packed.add(member);
      this.packed.score(score, this.arrival.layout === 'zset-ziplist');
    }
    // A node has its score and a link back, and then the member or a pointer to it.
    const embedded = sdsSize(member.length) + (model.keys === 'valkey' ? 1 : 0);
    const node = this.averageNode(2 * POINTER + (model.embedsMembers ? embedded : POINTER));
    items.add(node, node);
    if (!model.embedsMembers) items.text(member.length);
  }

  protected endTable(): Encoding {
    const { footprint, model } = this;
    const levels = SKIPLIST_HEIGHT * SKIPLIST_LEVEL;
    footprint.measured(2 * POINTER);
    // Valkey 9.1 keeps the list's own fields in its head node.
    if (model.embedsMembers && model.keys === 'valkey') footprint.nominal(2 * POINTER + levels);
    else {
      footprint.measured(model.countsAllocations ? 40 : 32);
      footprint.measured(3 * POINTER + levels);
    }
    this.filledTable().addUp(model.embedsMembers);
    return 'skiplist';
  }

  /** A node has one level, and each further one with a chance of a quarter. */
  private averageNode(bytes: number): number {
    const { nodeSizes } = this;
    if (bytes < nodeSizes.length && nodeSizes[bytes] > 0) return nodeSizes[bytes];
    let average = 0;
    for (let levels = 1, chance = 0.75; levels <= 12; levels++, chance /= 4)
      average += chance * this.footprint.sizeClass(bytes + levels * SKIPLIST_LEVEL);
    if (bytes < nodeSizes.length) nodeSizes[bytes] = average;
    return average;
  }
}
