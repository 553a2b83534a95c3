import type { Encoding } from '../../model/analysis.js';
import type { KeyInfo } from '../../model/dataset.js';
import type { Span } from '../../model/span.js';
import { POINTER, sdsSize, type Footprint } from './footprint.js';
import type { MemoryModel } from './models.js';
import { integerIn } from './packing.js';
import { DICT_ENTRY } from './tables.js';
import type { Loader } from './value.js';

const OBJECT = 16;
const EXPIRY = 8;
/** The header and the terminator of an embedded string. */
const EMBEDDED_OVERHEAD = 4;
const CACHE_LINE = 64;
/** An object with a name this long has room for an expiry from the start. */
const LONG_NAME = 128;
const SHARED_INTEGERS = 10_000;

/** Sizes what every key has, its name, object and expiry; and strings, which may lie in that object. */
export class KeySizer {
  private readonly footprint: Footprint;
  private readonly model: MemoryModel;
  private readonly sharesIntegers: boolean;
  private readonly slotIndex: number;

  constructor({ footprint, settings }: Loader) {
    this.footprint = footprint;
    const { slotIndex } = (this.model = footprint.model);
    // Eviction by use needs a clock in each key's own object.
    this.sharesIntegers = settings.maxmemory === 0 || !/-l[rf]u$/.test(settings['maxmemory-policy']);
    this.slotIndex = settings['cluster-enabled'] && slotIndex !== 'tables' ? slotIndex : 0;
  }

  /** For a key whose value lies outside its object. */
  add(key: KeyInfo): void {
    const { length } = key.name;
    if (this.model.keys === 'separate') {
      this.addName(length);
      this.footprint.measured(OBJECT);
    } else {
      const expiry = key.expiresAt !== null || length >= LONG_NAME ? EXPIRY : 0;
      this.footprint.measured(OBJECT + expiry + 1 + sdsSize(length));
    }
  }

  addString(key: KeyInfo, value: Span): Encoding {
    const { footprint, model } = this;
    const { length } = value;
    const integer = integerIn(value);
    if (!Number.isNaN(integer)) {
      this.add(key);
      if (model.keys === 'separate' && this.sharesIntegers && integer >= 0 && integer < SHARED_INTEGERS)
        footprint.allocated -= OBJECT;
      return 'int';
    }
    if (length <= model.embeddedLength && this.embed(key, length)) return 'embstr';
    this.add(key);
    footprint.text(length);
    return 'raw';
  }

  private embed(key: KeyInfo, length: number): boolean {
    const { footprint, model } = this;
    const text = length + EMBEDDED_OVERHEAD;
    const nameLength = key.name.length;
    if (model.keys === 'separate') {
      this.addName(nameLength);
      // Up to 6.2, MEMORY USAGE assumes the shortest header, and no padding.
      if (model.packing === 'ziplist') footprint.add(OBJECT + length + 2, footprint.sizeClass(OBJECT + text));
      else footprint.measured(OBJECT + text);
      return true;
    }
    const rest = (key.expiresAt === null ? 0 : EXPIRY) + 1 + sdsSize(nameLength);
    const fits =
      model.keys === 'redis'
        ? OBJECT + 3 + nameLength + text <= CACHE_LINE
        : model.reusesPointer
          ? OBJECT - POINTER + rest + text <= 2 * CACHE_LINE
          : OBJECT + rest + text <= CACHE_LINE;
    if (fits) footprint.measured(OBJECT + rest + (model.reusesPointer ? Math.max(0, text - POINTER) : text));
    return fits;
  }

  private addName(length: number): void {
    const { footprint, slotIndex } = this;
    footprint.measured(sdsSize(length));
    // The keyspace's table counts the entry's allocation. From 7.0 a cluster's links lie in that entry.
    const entry = footprint.sizeClass(DICT_ENTRY + slotIndex) - footprint.sizeClass(DICT_ENTRY);
    footprint.add(DICT_ENTRY + (this.model.packing === 'ziplist' ? 0 : slotIndex), entry);
  }
}
