import { createHash } from 'node:crypto';
import { copyBytes, Span } from '../model/span.js';
import type { JsonContainer, JsonVisitor } from '../rdb/modules/json-visitor.js';

// A document is compared as the set of its leaves, each named by its path: `$.user.tags[2]`. So the order of an
// object's members does not count, and that of an array's items does. An empty object or array is a leaf too.

const QUOTE = 0x22;
const LONGEST_PATH = 200;
const PATH_KEPT = 120;
/** Up to here a number is written out, and beyond it with an exponent. */
const MOST_ZEROS = 20;

/** One spelling for each exact value: `1.50`, `15e-1` and `1.5` all give `1.5`. */
function canonicalNumber(text: string): string {
  if (/^-?[1-9]\d{0,19}$/.test(text)) return text;
  const [, sign, whole, fraction = '', exponent = '0'] =
    /^(-?)(\d+)(?:\.(\d+))?(?:[eE](.+))?$/.exec(text) ?? [];
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return '0';
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const digits = all.slice(first, end);
  // How many of the digits stand before the decimal point.
  const point = whole.length - first + Number(exponent);
  if (Math.abs(point) > MOST_ZEROS)
    return `${sign}${digits[0]}${digits.length > 1 ? '.' : ''}${digits.slice(1)}e${point - 1}`;
  if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
  return (
    sign +
    (point >= digits.length ? digits.padEnd(point, '0') : `${digits.slice(0, point)}.${digits.slice(point)}`)
  );
}

/** Paths are latin1, a character for each byte. Every leaf repeats its container's, so a long one gives way to its hash. */
function shortened(path: string): string {
  if (path.length <= LONGEST_PATH) return path;
  let end = PATH_KEPT;
  while ((path.charCodeAt(end) & 0xc0) === 0x80) end--;
  return `${path.slice(0, end)}...${createHash('sha256').update(path, 'latin1').digest('hex').slice(0, 32)}`;
}

/** Tells `onLeaf` of each leaf. A value is a number in its canonical form, a word, or a string's bytes in quotes. */
export class LeafVisitor implements JsonVisitor {
  private readonly containers: { path: string; isArray: boolean; items: number }[] = [];
  private memberStep = '';
  private readonly path = new Span();
  private readonly value = new Span();

  constructor(private readonly onLeaf: (path: Span, value: Span) => void) {}

  open(container: JsonContainer): void {
    this.containers.push({ path: shortened(this.nextPath()), isArray: container === 'array', items: 0 });
  }

  close(container: JsonContainer): void {
    const closed = this.containers.pop();
    if (closed?.items === 0)
      this.onLeaf(
        this.path.setLatin1(closed.path),
        this.value.setLatin1(container === 'array' ? '[]' : '{}'),
      );
  }

  member(name: Span): void {
    const text = name.latin1();
    this.memberStep = /^[A-Za-z_]\w*$/.test(text) ? `.${text}` : `[${JSON.stringify(text)}]`;
  }

  string({ buffer, start, end }: Span): void {
    const to = this.value.reserve(end - start + 2);
    to[0] = to[end - start + 1] = QUOTE;
    copyBytes(buffer, start, end, to, 1);
    this.leaf(this.value);
  }

  number(text: string): void {
    this.leaf(this.value.setLatin1(canonicalNumber(text)));
  }

  literal(word: string): void {
    this.leaf(this.value.setLatin1(word));
  }

  private leaf(value: Span): void {
    this.onLeaf(this.path.setLatin1(this.nextPath()), value);
  }

  private nextPath(): string {
    const parent = this.containers.at(-1);
    if (!parent) return '$';
    const index = parent.items++;
    return parent.path + (parent.isArray ? `[${index}]` : this.memberStep);
  }
}
