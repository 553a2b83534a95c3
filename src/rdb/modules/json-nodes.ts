import { Span } from '../../model/span.js';
import { notDecodable, type ModuleItemReader } from './item-reader.js';
import { checkDepth, checkedText, floatText, type JsonVisitor } from './json-visitor.js';

const Node = {
  null: 1,
  string: 2,
  double: 4,
  integer: 8,
  boolean: 16,
  object: 32,
  array: 64,
  member: 128,
} as const;
const UNKNOWN_NODE = 'the document has a node of an unknown type';

/** Walks a document as ReJSON 1 stored it: each node is its type and then its content, as items of the module. */
export function walkJsonNodes(
  items: ModuleItemReader,
  visitor: JsonVisitor,
  depth = 0,
  span = new Span(),
): void {
  checkDepth(depth);
  const type = items.count();
  switch (type) {
    case Node.null:
      return visitor.literal('null');
    case Node.string:
      return visitor.string(checkedText(items.string(span)));
    case Node.double:
      return visitor.number(floatText(items.double()));
    case Node.integer:
      return visitor.number(String(BigInt.asIntN(64, items.unsigned())));
    case Node.boolean: {
      const digit = items.string(span).length === 1 ? span.latin1() : '';
      if (digit !== '0' && digit !== '1')
        throw notDecodable('the document has a boolean that is neither 0 nor 1');
      return visitor.literal(digit === '1' ? 'true' : 'false');
    }
    case Node.object:
    case Node.array: {
      const kind = type === Node.object ? 'object' : 'array';
      visitor.open(kind);
      for (let left = items.count(); left > 0; left--) {
        if (kind === 'object') {
          if (items.count() !== Node.member) throw notDecodable(UNKNOWN_NODE);
          visitor.member(checkedText(items.string(span)));
        }
        walkJsonNodes(items, visitor, depth + 1, span);
      }
      return visitor.close(kind);
    }
    default:
      throw notDecodable(UNKNOWN_NODE);
  }
}
