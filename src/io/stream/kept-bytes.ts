import { statfsSync } from 'node:fs';
import { totalmem } from 'node:os';
import { Failure } from '../../model/finding.js';
import { Spool } from '../disk.js';
import type { Resources } from '../folder.js';
import { bufferSource, type Source } from '../source.js';

/** A job holds this much in memory before it makes a temporary file. */
const MEMORY_BEFORE_SPOOL = 32 << 20;
/** With no room for one, memory is the lesser evil, up to this. */
const mostMemory = (): number => Math.min(256 << 20, (process.constrainedMemory() || totalmem()) / 4);
/** A server may be writing to the same disk. One that is nearly full keeps a tenth of what it had. */
const roomToLeave = (free: number): number => Math.min(64 << 20, free / 10);

const heldBy = new WeakMap<Resources, number>();

/** How much more a job may keep with no temporary file. */
export const spareMemory = (resources: Resources): number =>
  MEMORY_BEFORE_SPOOL - (heldBy.get(resources) ?? 0);

function freeSpace(folder: string): number {
  const { bavail, bsize, blocks } = statfsSync(folder);
  return blocks > 0 ? bavail * bsize : Infinity;
}

interface Piece {
  offset: number;
  size: number;
  /** Or where in the temporary file it begins. */
  place: Buffer | number;
}

/** Ranges of a stream, added in ascending order: in memory, then in a temporary file, then in more memory. */
export class KeptBytes {
  private pieces: Piece[] = [];
  private spool: { file: Spool; reserve: number } | undefined;
  private noRoom: Failure | undefined;
  private inMemory = 0;

  /** With `prefersFile`, it takes memory only if it gets no file. */
  constructor(
    private readonly name: string,
    private readonly resources: Resources,
    private readonly prefersFile = false,
  ) {
    resources.own(() => this.clear());
  }

  /** The offset after the last byte. */
  get end(): number {
    const last = this.pieces.at(-1);
    return last ? last.offset + last.size : 0;
  }

  /** Copies `bytes`. Throws a `Failure` if there is no room anywhere. */
  add(bytes: Buffer, offset = this.end): void {
    const size = bytes.length;
    if (size === 0) return;
    const fitsMemory = !this.prefersFile && size <= spareMemory(this.resources);
    const place = (fitsMemory ? undefined : this.addToSpool(bytes)) ?? this.addToMemory(bytes);
    const last = this.pieces.at(-1);
    const continuesLast =
      typeof last?.place === 'number' && last.place + last.size === place && offset === this.end;
    if (continuesLast) last.size += size;
    else this.pieces.push({ offset, size, place });
  }

  /** As a source reads, but it returns 0 if the byte at `position` is not kept. */
  read(into: Buffer, at: number, length: number, position: number): number {
    const { pieces } = this;
    let [next, high] = [0, pieces.length];
    while (next < high) {
      const middle = (next + high) >>> 1;
      if (pieces[middle].offset <= position) next = middle + 1;
      else high = middle;
    }
    if (next === 0) return 0;
    const { offset, size, place } = pieces[next - 1];
    const within = position - offset;
    if (within >= size) return 0;
    if (typeof place !== 'number') return place.copy(into, at, within, Math.min(size, within + length));
    return (
      this.spool?.file.source(this.name).read(into, at, Math.min(length, size - within), place + within) ?? 0
    );
  }

  /** For bytes that were added from offset 0 on, with no gap. */
  asSource(): Source {
    const { name, spool, pieces } = this;
    if (spool?.file.size === this.end) return spool.file.source(name, this.resources.progress);
    if (pieces.length === 0) return bufferSource(name, Buffer.alloc(0));
    return { name, size: this.end, read: (...range) => this.read(...range) };
  }

  clear(): void {
    this.spool?.file.close();
    this.hold(-this.inMemory);
    this.spool = this.noRoom = undefined;
    this.pieces = [];
  }

  private hold(size: number): void {
    this.inMemory += size;
    heldBy.set(this.resources, (heldBy.get(this.resources) ?? 0) + size);
  }

  private addToMemory(bytes: Buffer): Buffer {
    if (this.noRoom && (heldBy.get(this.resources) ?? 0) + bytes.length > mostMemory()) throw this.noRoom;
    this.hold(bytes.length);
    return Buffer.from(bytes);
  }

  /** Where they went. Undefined if there is no room. */
  private addToSpool(bytes: Buffer): number | undefined {
    if (this.noRoom) return undefined;
    try {
      const file = this.spool?.file ?? new Spool();
      const free = freeSpace(file.folder);
      const { reserve } = (this.spool ??= { file, reserve: roomToLeave(free) });
      if (free - bytes.length < reserve) {
        const details = { file: this.name, advice: 'Set TMPDIR to a folder with more room.' };
        throw new Failure('io-error', `${file.folder} has too little room for ${this.name}.`, details);
      }
      file.append(bytes);
      return file.size - bytes.length;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.noRoom = error;
      return undefined;
    }
  }
}
