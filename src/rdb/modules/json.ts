import { bufferSource } from '../../io/source.js';
import type { OpaqueValue } from '../../model/dataset.js';
import { Span } from '../../model/span.js';
import { RdbReader } from '../decode/rdb-reader.js';
import { ModuleItemReader, notDecodable } from './item-reader.js';
import { walkJsonCbor } from './json-cbor.js';
import { walkJsonNodes } from './json-nodes.js';
import { walkJsonText } from './json-text.js';
import type { JsonContainer, JsonVisitor } from './json-visitor.js';

/** Walks the whole document, each time that it is called. */
export type JsonDocument = (visitor: JsonVisitor) => void;

/** A `Set` holds no more. */
const MOST_MEMBERS = 2 ** 24;
const LONGEST_NAME = 1 << 26;

/** Refuses an object with two members of one name, since servers disagree on which one counts. */
class MemberCheck implements JsonVisitor {
  private readonly objects: Set<string>[] = [];

  open(container: JsonContainer): void {
    if (container === 'object') this.objects.push(new Set());
  }

  close(container: JsonContainer): void {
    if (container === 'object') this.objects.pop();
  }

  member(name: Span): void {
    const names = this.objects[this.objects.length - 1];
    if (names.size === MOST_MEMBERS || name.length > LONGEST_NAME)
      throw notDecodable('an object in the document is too large');
    if (names.size === names.add(name.latin1()).size)
      throw notDecodable('an object in the document has a name twice');
  }

  string(): void {}
  number(): void {}
  literal(): void {}
}

/** Walks it once, so that no later walk fails halfway. */
function checked(document: JsonDocument): JsonDocument {
  document(new MemberCheck());
  return document;
}

/** A value of RedisJSON or valkey-json. */
export function decodeModuleJson(value: OpaqueValue): JsonDocument {
  const { encodingVersion } = value;
  if (encodingVersion === 0) {
    return checked((visitor) => {
      const items = new ModuleItemReader(value);
      walkJsonNodes(items, visitor);
      items.end();
    });
  }
  if (![2, 3, 4].includes(encodingVersion)) throw notDecodable(`encoding ${encodingVersion} is not known`);
  const items = new ModuleItemReader(value);
  const stored = items.string(new Span());
  stored.detach();
  // Encoding 2 may go on to name a search index and a path in it, which are no part of the document.
  if (encodingVersion === 2 && items.count() > 0) for (let i = 0; i < 2; i++) items.string(new Span());
  items.end();
  return checked((visitor) => (encodingVersion === 4 ? walkJsonCbor : walkJsonText)(stored, visitor));
}

/** Dragonfly stores the text as a plain string. */
export function decodeDragonflyJson({ name, payload }: OpaqueValue): JsonDocument {
  const reader = new RdbReader(bufferSource(name, payload));
  reader.strict = true;
  const text = Span.of(reader.ownedString());
  return checked((visitor) => walkJsonText(text, visitor));
}
