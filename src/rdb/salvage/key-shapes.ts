import { isUtf8 } from 'node:buffer';
import type { Span } from '../../model/span.js';

const MOST_SHAPES = 8192;
const PREFIX = /^[^\d:_./|-]+[:_./|-]|^[^\d:_./|-]{3,}(?=\d)/;

/** Whether a name is text, as nearly all keys are and hardly any garbage is. */
export function isText({ buffer, start, end }: Span): boolean {
  let isAscii = true;
  for (let i = start; i < end; i++) {
    if (buffer[i] < 32 || buffer[i] === 127) return false;
    if (buffer[i] > 127) isAscii = false;
  }
  return end > start && (isAscii || isUtf8(buffer.subarray(start, end)));
}

interface Shape {
  /** `user:` for `user:42`. */
  prefix: string | undefined;
  kind: 'number' | 'hex' | 'word' | 'binary';
  /** The kind and the length, which is all that UUIDs or hashes have in common. */
  form: string;
}

function shapeOf(name: Span): Shape {
  const head = name.buffer.toString('latin1', name.start, Math.min(name.end, name.start + 40));
  const textKind = /^-?\d+$/.test(head) ? 'number' : /^[\da-f-]+$/i.test(head) ? 'hex' : 'word';
  const kind = isText(name) ? textKind : 'binary';
  const prefix = kind === 'word' ? PREFIX.exec(head) : /^[ -~]{3,}?:/.exec(head);
  return { prefix: prefix?.[0], kind, form: `${kind} ${name.length}` };
}

/** The least weight of a name that is like others in the file. */
export const FAMILIAR = 4;

/** What the keys of one snapshot look like. Next to damage, that tells a real key from bytes that parse as one. */
export class KeyShapes {
  learned = 0;
  private readonly prefixes = new Set<string>();
  /** Counts the names that no known prefix accounted for. */
  private readonly forms = new Map<string, number>();
  private readonly kinds = { number: 0, hex: 0, word: 0, binary: 0 };
  private surprises = 0;
  private readonly binaryByLength = new Int32Array(257);

  learn(name: Span): void {
    const { prefix, kind, form } = shapeOf(name);
    this.learned++;
    this.kinds[kind]++;
    if (kind === 'binary' && name.length <= 256) this.binaryByLength[name.length]++;
    if (prefix !== undefined && this.prefixes.has(prefix)) return;
    if (prefix !== undefined && this.prefixes.size < MOST_SHAPES) this.prefixes.add(prefix);
    const count = this.forms.get(form) ?? 0;
    if (count < 2) this.surprises++;
    if (count > 0 || this.forms.size < MOST_SHAPES) this.forms.set(form, count + 1);
  }

  isFamiliar(name: Span): boolean {
    const { prefix, kind, form } = shapeOf(name);
    if (prefix !== undefined && this.prefixes.has(prefix)) return true;
    return kind === 'number' ? this.hasNumbers : this.isKnownForm(form);
  }

  /** How much a name speaks for its record, roughly in bits. Chance readily makes a number or a short word. */
  weigh(name: Span): number {
    const { length } = name;
    if (length === 0) return -14;
    const { prefix, kind, form } = shapeOf(name);
    if (prefix !== undefined && this.prefixes.has(prefix)) return length > 3 ? 12 : 6;
    const isKnown = this.isKnownForm(form);
    if (kind === 'binary') {
      if (this.isCommonBinary(length)) return length > 3 ? 5 : FAMILIAR;
      return isKnown || 20 * this.kinds.binary > this.learned ? 0 : -7;
    }
    if (kind === 'number' && length < 11) return this.kinds.number > 1 ? FAMILIAR : -4;
    if (length >= 8) return isKnown ? 11 : 5;
    if (length >= 3) return isKnown ? 5 : 2;
    return isKnown ? FAMILIAR : -4;
  }

  /** The first name of each prefix counts for its form too, so a form has to be commoner than that. */
  private isKnownForm(form: string): boolean {
    return (this.forms.get(form) ?? 0) > Math.max(1, Math.min(8, this.learned / 200));
  }

  isCommonBinary(length: number): boolean {
    return length <= 256 && this.binaryByLength[length] > Math.max(1, this.learned / 100);
  }

  get hasNumbers(): boolean {
    return this.kinds.number > 1;
  }

  /** Whether so many names were seen, of so few shapes, that a new shape is a surprise. */
  get isWellKnown(): boolean {
    return this.learned >= 20 && 4 * this.surprises <= this.learned;
  }

  /** Whether a name is not text, among names that nearly all are. */
  isOdd(name: Span): boolean {
    return 100 * this.kinds.binary < this.learned && !isText(name);
  }
}
