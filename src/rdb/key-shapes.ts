import { isUtf8 } from 'node:buffer';
import type { Span } from '../model/span.js';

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

/** `user:` for `user:42`; for a name with no prefix, its kind and length. */
function shapeOf(name: Span): string {
  const head = name.buffer.toString('latin1', name.start, Math.min(name.end, name.start + 40));
  if (!isText(name)) return `binary ${name.length} ${/^[ -~]{3,}?[:_]/.exec(head)?.[0] ?? ''}`;
  return (
    /^[^\d:_./|-]+[\d:_./|-]/.exec(head)?.[0].replace(/\d$/, '0') ??
    `${/^\d+$/.test(head) ? 'number' : 'word'} ${name.length}`
  );
}

/** What the keys of one snapshot look like. Next to damage, that tells a real key from bytes that parse as one. */
export class KeyShapes {
  private readonly shapes = new Set<string>();
  private learned = 0;
  private binary = 0;

  learn(name: Span): void {
    if (this.shapes.size < MOST_SHAPES) this.shapes.add(shapeOf(name));
    this.learned++;
    if (!isText(name)) this.binary++;
  }

  isFamiliar(name: Span): boolean {
    return name.length > 0 && this.shapes.has(shapeOf(name));
  }

  /** Whether a name that is not text is worth a look. */
  get mayBeBinary(): boolean {
    return this.learned === 0 || this.binary > 0;
  }
}
