// Content that is unpacked, or arrives through a pipe, as it is read. A reader that only goes forwards is served from
// the window of a feed, and nothing is stored. Going back is served by the first of these that can do it:
//
// 1. Bytes that were put aside as they left the window: the start, the ranges that were asked to be saved, and the
//    one long value that a decoder is in the middle of.
// 2. For a file, another pass from its start. A job that keeps going back gets a whole copy instead, and if there is
//    no room for that, a few more passes.
//
// Otherwise the read throws `CannotGoBack`.
import { Failure } from '../../model/finding.js';
import { appendRange, type Range } from '../../model/range.js';
import type { Resources } from '../folder.js';
import { CannotGoBack, CHUNK_SIZE, type Source } from '../source.js';
import { damagedArchive } from '../wrappers.js';
import { Feed } from './feed.js';
import { KeptBytes } from './kept-bytes.js';
import { isPipe, type Origin } from './origin.js';
import { copyShared } from './ring.js';

const PASSES_BEFORE_COPY = 4;
const MOST_PASSES = 16;
/** A pipe cannot be read again, so more of it is saved. With the window, that is all of one of 32 MB. */
const SAVED_OF_PIPE = 24 << 20;
export const SAVED_HEAD = 1 << 20;
const SAVED_TAIL = 1 << 16;

/** Each feed has a ring, and a job may open hundreds of files. So a file's is closed when the next one's opens. */
const latestFile = new WeakMap<Resources, StreamedBytes>();

export class StreamedBytes {
  /** Null until the end has been seen. */
  size: number | null = null;
  readonly isPipe: boolean;
  private feed: Feed | undefined;
  private passes = 0;
  /** This much is known to be there. */
  private reached: number;
  private readonly saved: KeptBytes;
  private readonly toSave: Range[] = [];
  private readonly longValue: KeptBytes;
  private longRange: Range = { start: 0, end: 0 };
  private copy: Source | undefined;
  private wantsCopy = false;
  private noRoom: Failure | undefined;

  /** `head` is the start of a file's content, if that is at hand, so that looking at it takes no thread. */
  constructor(
    private readonly origin: Origin,
    private readonly resources: Resources,
    head: Buffer = Buffer.alloc(0),
  ) {
    this.isPipe = isPipe(origin);
    this.saved = new KeptBytes(origin.name, resources);
    this.longValue = new KeptBytes(origin.name, resources);
    this.saved.add(head);
    this.reached = head.length;
    this.save(0, this.isPipe ? SAVED_OF_PIPE : SAVED_HEAD);
    resources.own(() => this.feed?.close());
  }

  /** Starts the first pass now. Unlike a read, this notices at once if no thread can be had, and throws. */
  start(): Promise<void> {
    return this.startPass().started();
  }

  /** `end`, or the size if that is less. */
  reach(end: number): number {
    if (this.size === null && end > this.reached) this.advance(this.feed ?? this.startPass(), end);
    return Math.min(end, this.size ?? Infinity);
  }

  /** What a pipe has yet to bring stays readable, as far as there is room. */
  saveRest(): void {
    if (this.size === null && this.isPipe) this.save(this.feed?.start ?? 0, Infinity);
  }

  /** Whether a pipe has lost nothing so far. */
  get isComplete(): boolean {
    const passed = this.feed?.start ?? 0;
    return passed <= SAVED_OF_PIPE && this.saved.end === passed;
  }

  /** These bytes stay readable. Ranges come in ascending order, before they have left the window. */
  save(start: number, end: number): void {
    appendRange(this.toSave, start, end);
  }

  /** These bytes stay readable until another range is kept. A call with the same start sets a new end. */
  keep(start: number, end: number): void {
    const range = this.longRange;
    if (start === range.start) range.end = end;
    else if (start > range.start && start < range.end) range.end = Math.max(range.end, end);
    else {
      this.longValue.clear();
      this.longRange = { start, end };
    }
  }

  /** A search for damage goes back and forth, so passes would be wasted on it. */
  expectSearch(): void {
    this.wantsCopy = true;
  }

  read(into: Buffer, at: number, length: number, position: number): number {
    if (this.copy) return this.copy.read(into, at, length, position);
    let { feed } = this;
    if (!feed || position < feed.start || position < this.saved.end) {
      const kept =
        this.saved.read(into, at, length, position) || this.longValue.read(into, at, length, position);
      if (kept > 0) return kept;
    }
    if (!feed || position < feed.start) {
      if (this.tryToCopy()) return this.read(into, at, length, position);
      feed = this.startPass();
    }
    const wanted = Math.min(length, CHUNK_SIZE);
    this.advance(feed, position + wanted);
    // Only a tar header can promise more than there is.
    if (position >= feed.end) throw damagedArchive(this.origin, 'it ends inside a file');
    return copyShared(feed.bytesAt(position, wanted), into, at);
  }

  /** All of it, where it can be read in any order. Throws a `Failure` if there is no room. */
  makeCopy(): Source {
    const copy = new KeptBytes(this.origin.name, this.resources, true);
    this.toSave.length = 0;
    this.longRange = { start: 0, end: 0 };
    const feed = this.feed?.start === 0 ? this.feed : this.startPass();
    try {
      while (!feed.hasEnded || copy.end < feed.end) {
        this.advance(feed, copy.end + CHUNK_SIZE);
        copy.add(feed.bytesAt(copy.end, CHUNK_SIZE));
      }
    } catch (error) {
      copy.clear();
      throw error;
    }
    this.closeFeed();
    return (this.copy = copy.asSource());
  }

  /** Whether the time had come for a copy, and there was room. */
  private tryToCopy(): boolean {
    if (this.isPipe || this.noRoom || this.passes === 0) return false;
    if (!this.wantsCopy && this.passes < PASSES_BEFORE_COPY) return false;
    this.unlessNoRoom(() => this.makeCopy());
    return this.copy !== undefined;
  }

  private unlessNoRoom(store: () => void): void {
    try {
      store();
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== 'io-error') throw error;
      this.noRoom = error;
    }
  }

  private startPass(): Feed {
    const { origin, resources } = this;
    if (this.passes === (this.isPipe ? 1 : MOST_PASSES)) throw new CannotGoBack(origin.name, this.noRoom);
    this.closeFeed();
    if (!this.isPipe) {
      latestFile.get(resources)?.closeFeedAtEnd();
      latestFile.set(resources, this);
    }
    this.passes++;
    this.longValue.clear();
    return (this.feed = new Feed(
      origin,
      (bytes, offset) => this.putAside(bytes, offset),
      resources.progress,
    ));
  }

  private advance(feed: Feed, goal: number): void {
    feed.advance(goal);
    this.reached = Math.max(this.reached, feed.end);
    if (feed.hasEnded) this.size = feed.end;
  }

  private closeFeedAtEnd(): void {
    if (!this.feed?.hasEnded) return;
    this.save(this.feed.end - SAVED_TAIL, this.feed.end);
    this.closeFeed();
  }

  private closeFeed(): void {
    this.feed?.release(this.feed.end);
    this.feed?.close();
    this.feed = undefined;
  }

  private putAside(bytes: Buffer, offset: number): void {
    const add = (kept: KeptBytes, { start, end }: Range): void => {
      const from = Math.max(start, offset, kept.end);
      if (from < Math.min(end, offset + bytes.length) && !this.noRoom)
        this.unlessNoRoom(() => kept.add(bytes.subarray(from - offset, end - offset), from));
    };
    const { toSave } = this;
    for (const range of toSave) add(this.saved, range);
    while (toSave.length > 0 && toSave[0].end <= offset + bytes.length) toSave.shift();
    add(this.longValue, this.longRange);
  }
}
