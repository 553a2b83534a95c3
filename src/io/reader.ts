import { Span } from '../model/span.js';
import { extentOf, readFully, type Source } from './source.js';

const DEFAULT_WINDOW = 256 * 1024;
const READ_AFTER_JUMP = 512;

/**
 * A window that slides over a source. Decoders read `buffer[position..end)` directly and call `fill`
 * when they need more, so their inner loops hold no calls.
 */
export class Reader {
  readonly buffer: Buffer;
  /** The same bytes as `buffer`. */
  readonly view: DataView;
  position = 0;
  end = 0;
  /** The source offset of `buffer[0]`. */
  base = 0;
  /** How many bytes were fetched in all: the cost of a search. */
  fetched = 0;
  private readAhead = READ_AFTER_JUMP;
  private readonly held: Span[] = [];

  constructor(
    readonly source: Source,
    windowSize = DEFAULT_WINDOW,
  ) {
    this.buffer = Buffer.allocUnsafeSlow(Math.max(64, extentOf(source, 0, windowSize)));
    this.view = new DataView(this.buffer.buffer);
  }

  get offset(): number {
    return this.base + this.position;
  }

  get remaining(): number {
    return this.source.size - this.offset;
  }

  /** Whether `count` more bytes follow. A stream keeps them readable. */
  has(count: number): boolean {
    const { offset } = this;
    return (
      count <= this.end - this.position || extentOf(this.source, offset, offset + count) === offset + count
    );
  }

  /** A span that keeps its content when the window moves on. */
  heldSpan(): Span {
    const span = new Span();
    this.held.push(span);
    return span;
  }

  /** Makes `count` bytes ready, if the source has them. `count` must fit the window. */
  fill(count: number): boolean {
    if (this.end - this.position >= count) return true;
    const { buffer, source } = this;
    const { offset } = this;
    const extent = extentOf(source, offset, offset + buffer.length);
    if (this.base + this.end >= extent) return false;
    for (const span of this.held) if (span.buffer === buffer) span.detach();
    buffer.copyWithin(0, this.position, this.end);
    this.base += this.position;
    this.end -= this.position;
    this.position = 0;
    const available = (extent - offset) | 0;
    const goal = Math.min(available, Math.max(count, this.end + this.readAhead));
    this.readAhead = Math.min(4 * this.readAhead, buffer.length);
    while (this.end < Math.min(count, available)) {
      const read = source.read(buffer, this.end, goal - this.end, this.base + this.end);
      this.end += read;
      this.fetched += read;
    }
    return this.end >= count;
  }

  /** Reads on if little of the window is still unread. False if that brought nothing. */
  topUp(): boolean {
    const unread = this.end - this.position;
    return 2 * unread < Math.min(this.buffer.length, 2 * this.readAhead) && this.fill(unread + 1);
  }

  seek(offset: number): void {
    const position = offset - this.base;
    if (position >= 0 && position <= this.end) {
      this.position = position | 0;
      return;
    }
    // A search jumps about and looks at little; a full window for each jump would make it crawl.
    if (position < 0 || position - this.end > this.readAhead) this.readAhead = READ_AFTER_JUMP;
    this.base = offset;
    this.position = this.end = 0;
  }

  /** Points `span` at the next `count` bytes, which the source must have. */
  take(count: number, span: Span): void {
    if (count <= this.buffer.length) {
      this.fill(count);
      span.point(this.buffer, this.position, (this.position += count));
      return;
    }
    readFully(this.source, span.reserve(count), 0, count, this.offset);
    this.fetched += count;
    this.seek(this.offset + count);
  }
}
