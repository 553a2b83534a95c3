import { Span } from '../../model/span.js';
import type { DecodeFault } from '../decode/fault.js';
import { notDecodable } from './item-reader.js';
import { checkDepth, checkedText, floatText, type JsonVisitor } from './json-visitor.js';

// The part of CBOR (RFC 8949) that RedisJSON writes. An item's first byte has its major type in the top 3 bits.
// The other 5 are a small number, or say how many bytes of a larger one follow.

const Major = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5, tag: 6, simple: 7 } as const;
const [ONE_BYTE, TWO_BYTES, FOUR_BYTES, EIGHT_BYTES] = [24, 25, 26, 27];
const LITERALS: Partial<Record<number, 'false' | 'true' | 'null'>> = { 20: 'false', 21: 'true', 22: 'null' };

const notCbor = (): DecodeFault => notDecodable('the document is not the CBOR that the module writes');

function halfFloat(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size =
    exponent === 0
      ? fraction * 2 ** -24
      : exponent === 31
        ? Infinity
        : (1024 + fraction) * 2 ** (exponent - 25);
  return bits & 0x8000 ? -size : size;
}

const single = Buffer.alloc(4);

/** A bfloat16 is the top half of a single-precision float. */
function brainFloat(bits: number): number {
  single.writeUInt16BE(bits);
  return single.readFloatBE();
}

type ElementFormat = [width: number, read: (bytes: Buffer, at: number) => string];

/** Arrays of one kind of number, little-endian, by their tag (RFC 8746). The last tag is RedisJSON's own. */
const TYPED_ARRAYS: Partial<Record<number, ElementFormat>> = {
  64: [1, (bytes, at) => String(bytes[at])],
  69: [2, (bytes, at) => String(bytes.readUInt16LE(at))],
  70: [4, (bytes, at) => String(bytes.readUInt32LE(at))],
  71: [8, (bytes, at) => String(bytes.readBigUInt64LE(at))],
  72: [1, (bytes, at) => String(bytes.readInt8(at))],
  77: [2, (bytes, at) => String(bytes.readInt16LE(at))],
  78: [4, (bytes, at) => String(bytes.readInt32LE(at))],
  79: [8, (bytes, at) => String(bytes.readBigInt64LE(at))],
  84: [2, (bytes, at) => floatText(halfFloat(bytes.readUInt16LE(at)))],
  85: [4, (bytes, at) => floatText(bytes.readFloatLE(at))],
  86: [8, (bytes, at) => floatText(bytes.readDoubleLE(at))],
  65536: [2, (bytes, at) => floatText(brainFloat(bytes.readUInt16LE(at)))],
};

class CborWalk {
  at = 0;
  private readonly span = new Span();

  constructor(
    private readonly bytes: Buffer,
    private readonly visitor: JsonVisitor,
  ) {}

  value(depth: number): void {
    checkDepth(depth);
    const { visitor } = this;
    const head = this.bytes[this.advance(1)];
    switch (head >> 5) {
      case Major.unsigned:
        return visitor.number(String(this.argument(head)));
      case Major.negative:
        return visitor.number(String(-1n - BigInt(this.argument(head))));
      case Major.text:
        return visitor.string(checkedText(this.content(head)));
      case Major.array:
      case Major.map:
        return this.container(head, depth);
      case Major.tag:
        return this.typedArray(TYPED_ARRAYS[Number(this.argument(head))]);
      case Major.simple:
        return this.simple(head & 31);
      default:
        throw notCbor();
    }
  }

  /** Returns where those bytes begin. */
  private advance(count: number): number {
    if (count > this.bytes.length - this.at) throw notDecodable('the document is cut short');
    return (this.at += count) - count;
  }

  private argument(head: number): number | bigint {
    const low = head & 31;
    if (low < ONE_BYTE) return low;
    if (low > EIGHT_BYTES) throw notCbor();
    const width = 1 << (low - ONE_BYTE);
    const at = this.advance(width);
    return low === EIGHT_BYTES ? this.bytes.readBigUInt64BE(at) : this.bytes.readUIntBE(at, width);
  }

  private content(head: number): Span {
    const start = this.advance(Number(this.argument(head)));
    return this.span.point(this.bytes, start, this.at);
  }

  private nextContent(major: number): Span {
    const head = this.bytes[this.advance(1)];
    if (head >> 5 !== major) throw notCbor();
    return this.content(head);
  }

  private container(head: number, depth: number): void {
    const kind = head >> 5 === Major.map ? 'object' : 'array';
    this.visitor.open(kind);
    for (let left = Number(this.argument(head)); left > 0; left--) {
      if (kind === 'object') this.visitor.member(checkedText(this.nextContent(Major.text)));
      this.value(depth + 1);
    }
    this.visitor.close(kind);
  }

  private typedArray(format: ElementFormat | undefined): void {
    const { start, end } = this.nextContent(Major.bytes);
    if (!format || (end - start) % format[0] !== 0) throw notCbor();
    const [width, read] = format;
    this.visitor.open('array');
    for (let at = start; at < end; at += width) this.visitor.number(read(this.bytes, at));
    this.visitor.close('array');
  }

  private simple(low: number): void {
    const { bytes, visitor } = this;
    const literal = LITERALS[low];
    if (literal) visitor.literal(literal);
    else if (low === TWO_BYTES) visitor.number(floatText(halfFloat(bytes.readUInt16BE(this.advance(2)))));
    else if (low === FOUR_BYTES) visitor.number(floatText(bytes.readFloatBE(this.advance(4))));
    else if (low === EIGHT_BYTES) visitor.number(floatText(bytes.readDoubleBE(this.advance(8))));
    else throw notCbor();
  }
}

export function walkJsonCbor(stored: Span, visitor: JsonVisitor): void {
  const walk = new CborWalk(stored.view(), visitor);
  walk.value(0);
  if (walk.at !== stored.length) throw notCbor();
}
