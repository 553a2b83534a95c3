import type { Allocator } from '../../model/analysis.js';
import type { MemoryModel } from './models.js';

export const POINTER = 8;

/** The bytes of a dynamic string (sds): header, text and terminator. */
export const sdsSize = (length: number): number =>
  length + (length < 32 && length > 0 ? 2 : length < 256 ? 4 : length < 65536 ? 6 : 10);

/** The same where the header needs room for flags, which its shortest form lacks. */
export const wideSdsSize = (length: number): number => (length < 32 ? length + 4 : sdsSize(length));

export const nextPowerOfTwo = (count: number): number =>
  count <= 1 ? 1 : count <= 2 ** 30 ? 1 << (32 - Math.clz32(count - 1)) : 2 ** Math.ceil(Math.log2(count));

/** Adds up allocations twice: as MEMORY USAGE reports them, and as they count towards `used_memory`. */
export class Footprint {
  reported = 0;
  allocated = 0;
  private readonly quantum: number;

  constructor(
    readonly model: MemoryModel,
    readonly allocator: Allocator,
  ) {
    this.quantum = allocator === 'bundled' ? 8 : 16;
  }

  /** A new, empty one for the same server. */
  another(): Footprint {
    return new Footprint(this.model, this.allocator);
  }

  reset(): void {
    this.reported = this.allocated = 0;
  }

  /** What jemalloc gives for a request: four size classes for each doubling, a quantum apart at least. */
  sizeClass(bytes: number): number {
    if (bytes <= 64) return bytes <= 8 ? 8 : (bytes + this.quantum - 1) & -this.quantum;
    const step = nextPowerOfTwo(bytes) / 8;
    return bytes <= 2 ** 30 ? (bytes + step - 1) & -step : Math.ceil(bytes / step) * step;
  }

  add(reported: number, allocated: number): void {
    this.reported += reported;
    this.allocated += allocated;
  }

  /** Allocations that MEMORY USAGE reports by their size class. */
  measured(bytes: number, count = 1): void {
    const size = count * this.sizeClass(bytes);
    this.add(size, size);
  }

  /** Allocations that it reports by the size asked for. */
  nominal(bytes: number, count = 1): void {
    this.add(count * bytes, count * this.sizeClass(bytes));
  }

  /** Allocations that it leaves out. */
  unreported(bytes: number, count = 1): void {
    this.allocated += count * this.sizeClass(bytes);
  }

  /** One of a list's or a stream's structures. */
  structure(bytes: number, count = 1): void {
    if (this.model.countsAllocations) this.measured(bytes, count);
    else this.nominal(bytes, count);
  }

  /** A listpack, ziplist or intset. */
  packed(bytes: number): void {
    if (this.model.reportsPackedLength) this.nominal(bytes);
    else this.measured(bytes);
  }

  /** A string in an allocation of its own. The shortest header does not record the allocation's size. */
  text(length: number): void {
    if (length < 32 && length > 0 && this.model.countsAllocations) this.nominal(sdsSize(length));
    else this.measured(sdsSize(length));
  }
}
