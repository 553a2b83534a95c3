import { isUtf8 } from 'node:buffer';
import type { Span } from '../../model/span.js';
import { notDecodable } from './item-reader.js';

// A document is walked, and never built: as objects it would take many times its size, and lose exact numbers.

export type JsonContainer = 'object' | 'array';

/** Hears of a document in its stored order. Spans are borrowed, and hold UTF-8 with no escapes. */
export interface JsonVisitor {
  open(container: JsonContainer): void;
  close(container: JsonContainer): void;
  /** Before each member of an object. */
  member(name: Span): void;
  string(value: Span): void;
  /** As JSON text, with every digit that is stored. */
  number(text: string): void;
  literal(word: 'null' | 'true' | 'false'): void;
}

/** Servers allow 128 levels by default. This keeps the walk within the stack. */
const DEEPEST = 1000;

export function checkDepth(depth: number): void {
  if (depth > DEEPEST) throw notDecodable(`the document is nested more than ${DEEPEST} deep`);
}

export function checkedText(text: Span): Span {
  if (!isUtf8(text.view())) throw notDecodable('the document has text that is not UTF-8');
  return text;
}

/** The shortest text that reads back as this float. Like a server's, it does not look like an integer. */
export function floatText(value: number): string {
  if (!Number.isFinite(value)) throw notDecodable('the document has a number that is not finite');
  const text = Object.is(value, -0) ? '-0' : String(value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}
