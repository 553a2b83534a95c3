import { isUtf8 } from 'node:buffer';
import type { Span } from '../../model/span.js';

const MOST_SHAPES = 4096;

/** Whether a name is text, as nearly all keys are and hardly any garbage is. */
export function isText({ buffer, start, end }: Span): boolean {
  let isAscii = true;
  for (let i = start; i < end; i++) {
    if (buffer[i] < 32 || buffer[i] === 127) return false;
    if (buffer[i] > 127) isAscii = false;
  }
  return end > start && (isAscii || isUtf8(buffer.subarray(start, end)));
}

const PREFIX = /^[^\d:_./|-]+[\d:_./|-]/;
const headOf = ({ buffer, start, end }: Span): string =>
  buffer.toString('latin1', start, Math.min(end, start + 40));

/** `user:` for `user:42`; for a name with no prefix, its kind and length. */
function shapeOf(name: Span): string {
  const head = headOf(name);
  if (!isText(name)) return `binary ${name.length} ${/^[ -~]{3,}?[:_]/.exec(head)?.[0] ?? ''}`;
  return (
    PREFIX.exec(head)?.[0].replace(/\d$/, '0') ?? `${/^\d+$/.test(head) ? 'number' : 'word'} ${name.length}`
  );
}

/** Whether chance would hardly produce a name of this shape. It readily produces a number or a short word. */
export const isDistinctive = (name: Span): boolean =>
  isText(name) && (name.length >= 24 || /^[a-z]+[:_]|^[^\d]{3,}[\d:_./|-]/i.test(headOf(name)));

/** What the keys of one snapshot look like. Next to damage, that tells a real key from bytes that parse as one. */
export class KeyShapes {
  private readonly shapes = new Map<string, number>();
  private learned = 0;
  private binary = 0;
  private short = 0;
  private readonly binaryByLength = new Int32Array(257);

  learn(name: Span): void {
    const shape = shapeOf(name);
    if (this.shapes.size < MOST_SHAPES) this.shapes.set(shape, (this.shapes.get(shape) ?? 0) + 1);
    this.learned++;
    if (name.length <= 3 || /^number/.test(shape)) this.short++;
    if (isText(name)) return;
    this.binary++;
    if (name.length <= 256) this.binaryByLength[name.length]++;
  }

  isFamiliar(name: Span): boolean {
    return name.length > 0 && this.shapes.has(shapeOf(name));
  }

  isCommon(name: Span): boolean {
    return 20 * (this.shapes.get(shapeOf(name)) ?? 0) > this.learned;
  }

  isCommonBinary(length: number): boolean {
    return 20 * this.binaryByLength[length] > this.learned;
  }

  /** Whether numbers and names of a few letters are the rule here. */
  get hasShortNames(): boolean {
    return 2 * this.short > this.learned;
  }

  /** Whether so many names were seen, of so few shapes, that a new shape is a surprise. */
  get isWellKnown(): boolean {
    return this.learned >= 20 && 4 * this.shapes.size <= this.learned;
  }

  /** Whether a name is not text, among names that nearly all are. */
  isOdd(name: Span): boolean {
    return 100 * this.binary < this.learned && !isText(name);
  }

  /** Whether a name that is not text is worth a look. */
  get mayBeBinary(): boolean {
    return this.learned === 0 || this.binary > 0;
  }
}
