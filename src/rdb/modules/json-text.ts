import { constants } from 'node:buffer';
import { Span } from '../../model/span.js';
import type { DecodeFault } from '../decode/fault.js';
import { notDecodable } from './item-reader.js';
import { checkDepth, checkedText, type JsonContainer, type JsonVisitor } from './json-visitor.js';

const [QUOTE, BACKSLASH, COMMA, COLON, SPACE, TAB, CR, LF] = Buffer.from('"\\,: \t\r\n');
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = Buffer.from('{}[]');
const END = -1;
const IN_WORD = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[\w.+-]/.test(String.fromCharCode(byte))),
);
const LONGEST_NUMBER = 1 << 16;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d{1,15})?$/;

const notJson = (): DecodeFault => notDecodable('the document is not valid JSON');

function unescaped(quotedText: Buffer): Span {
  if (quotedText.length > constants.MAX_STRING_LENGTH)
    throw notDecodable('a string in the document is too long');
  let text: string;
  try {
    text = JSON.parse(quotedText.toString()) as string;
  } catch {
    throw notJson();
  }
  if (/\p{Surrogate}/u.test(text)) throw notDecodable('the document has half of a surrogate pair');
  return Span.of(text);
}

class TextWalk {
  private readonly span = new Span();
  private at = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly visitor: JsonVisitor,
  ) {}

  value(depth: number): void {
    checkDepth(depth);
    const first = this.peek();
    if (first === QUOTE) this.visitor.string(this.string());
    else if (first === OPEN_OBJECT) this.container('object', CLOSE_OBJECT, depth);
    else if (first === OPEN_ARRAY) this.container('array', CLOSE_ARRAY, depth);
    else this.word();
  }

  /** The next byte that is not white space. */
  peek(): number {
    const { bytes } = this;
    for (; this.at < bytes.length; this.at++) {
      const byte = bytes[this.at];
      if (byte !== SPACE && byte !== LF && byte !== CR && byte !== TAB) return byte;
    }
    return END;
  }

  private skip(byte: number): void {
    if (this.peek() !== byte) throw notJson();
    this.at++;
  }

  private container(kind: JsonContainer, closer: number, depth: number): void {
    this.at++;
    this.visitor.open(kind);
    for (let isFirst = true; this.peek() !== closer; isFirst = false) {
      if (!isFirst) this.skip(COMMA);
      if (kind === 'object') {
        this.visitor.member(this.string());
        this.skip(COLON);
      }
      this.value(depth + 1);
    }
    this.at++;
    this.visitor.close(kind);
  }

  private string(): Span {
    this.skip(QUOTE);
    const { bytes, at: start } = this;
    let end = start;
    let hasEscapes = false;
    for (; end < bytes.length && bytes[end] !== QUOTE; end++) {
      if (bytes[end] < SPACE) throw notJson();
      if (bytes[end] !== BACKSLASH) continue;
      hasEscapes = true;
      end++;
    }
    if (end >= bytes.length) throw notJson();
    this.at = end + 1;
    return hasEscapes ? unescaped(bytes.subarray(start - 1, end + 1)) : this.span.point(bytes, start, end);
  }

  private word(): void {
    const { bytes, at: start } = this;
    const stop = Math.min(bytes.length, start + LONGEST_NUMBER);
    while (this.at < stop && IN_WORD[bytes[this.at]]) this.at++;
    const word = bytes.toString('latin1', start, this.at);
    if (word === 'null' || word === 'true' || word === 'false') this.visitor.literal(word);
    else if (NUMBER.test(word)) this.visitor.number(word);
    else throw notJson();
  }
}

/** Walks a document that is stored as JSON text. */
export function walkJsonText(text: Span, visitor: JsonVisitor): void {
  const walk = new TextWalk(checkedText(text).view(), visitor);
  walk.value(0);
  if (walk.peek() !== END) throw notJson();
}
