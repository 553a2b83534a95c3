import type { Analysis, Encoding, Usage } from '../model/analysis.js';
import type { KeyInfo, ValueType } from '../model/dataset.js';
import { AccessTally } from './access.js';
import { ExpiryTally } from './expiry.js';
import type { KeyListener, KeySize } from './memory/estimator.js';
import type { KeyCounts } from './memory/keyspace.js';
import { PrefixTree } from './prefixes/tree.js';
import { SlotTally } from './slots.js';
import { TopKeys } from './top-keys.js';
import { addTo, count, largestFirst, noUsage, sumOf } from './usage.js';

export interface TallyOptions {
  /** How long the lists of keys, bursts, slots and tags are. */
  top: number;
  separators: string[];
  depth: number;
  /** Unix milliseconds: the moment that the dataset is of, and the present. */
  asOf: number;
  now: number;
  /** Report the slots even if no key has a hash tag. */
  isSharded: boolean;
}

/** Working out a slot is dear, so it stops if this many keys show no sign of a cluster. */
const KEYS_SEARCHED_FOR_TAGS = 100_000;

type Tallied = Omit<Analysis, 'server' | 'memory' | 'modules' | 'unsupportedKeys'>;

/** Every statistic about the keys, each in bounded memory. */
export class KeyTally implements KeyListener {
  readonly slots = new SlotTally();
  readonly expiry: ExpiryTally;
  private readonly databases = new Map<number, Usage & { db: number; expiring: number }>();
  private database = { db: -1, keys: 0, memory: 0, expiring: 0 };
  private readonly encodings: (Usage & { type: ValueType; encoding: Encoding })[] = [];
  private readonly prefixes: PrefixTree;
  private readonly byMemory: TopKeys;
  private readonly byElements: TopKeys;
  private readonly access: AccessTally;
  private countsSlots = true;
  private slottedKeys = 0;

  constructor(private readonly options: TallyOptions) {
    const { top, separators, depth, asOf, now } = options;
    this.prefixes = new PrefixTree(separators, depth);
    this.byMemory = new TopKeys(top);
    this.byElements = new TopKeys(top);
    this.access = new AccessTally(top);
    this.expiry = new ExpiryTally(asOf, now);
  }

  add(key: KeyInfo, size: KeySize): void {
    const { name, type, expiresAt } = key;
    const { memory } = size;
    if (key.db !== this.database.db) this.select(key.db);
    count(this.database, memory);
    count(this.usageOf(type, size.encoding), memory);
    this.prefixes.add(name, memory, expiresAt === null);
    if (this.countsSlots) this.addToSlot(key, memory);
    this.byMemory.offer(memory, key, size);
    if (type !== 'string' && type !== 'module') this.byElements.offer(size.elements, key, size);
    if (key.idleSeconds !== null || key.frequency !== null) this.access.add(key, size);
    if (expiresAt === null) return;
    this.database.expiring++;
    this.expiry.add(Number(expiresAt), memory);
  }

  keyCounts(): KeyCounts[] {
    return [...this.databases.values()];
  }

  finish(): Tallied {
    const { top, isSharded } = this.options;
    const all = sumOf(this.encodings);
    const types = new Map(this.encodings.map(({ type }) => [type, { type, ...noUsage() }]));
    for (const row of this.encodings) addTo(types.get(row.type) as Usage, row);
    return {
      keys: all.keys,
      keyMemory: all.memory,
      databases: [...this.databases.values()]
        .map(({ db, keys, memory }) => ({ db, keys, memory }))
        .sort((a, b) => a.db - b.db),
      types: [...types.values()].sort(largestFirst),
      encodings: this.encodings.sort(largestFirst),
      prefixes: this.prefixes.finish(),
      largestByMemory: this.byMemory.finish(),
      largestByElements: this.byElements.finish(),
      access: this.access.finish(all),
      expiry: this.expiry.finish(all, top),
      cluster: isSharded || this.slots.hasTags ? this.slots.finish(top) : null,
    };
  }

  private addToSlot({ name, expiresAt }: KeyInfo, memory: number): void {
    this.slots.add(name, memory, expiresAt !== null);
    if (++this.slottedKeys === KEYS_SEARCHED_FOR_TAGS)
      this.countsSlots = this.options.isSharded || this.slots.hasTags;
  }

  private select(db: number): void {
    this.database = this.databases.get(db) ?? { db, keys: 0, memory: 0, expiring: 0 };
    this.databases.set(db, this.database);
  }

  private usageOf(type: ValueType, encoding: Encoding): Usage {
    const { encodings } = this;
    for (let i = 0; i < encodings.length; i++)
      if (encodings[i].encoding === encoding && encodings[i].type === type) return encodings[i];
    encodings.push({ type, encoding, keys: 0, memory: 0 });
    return encodings[encodings.length - 1];
  }
}
