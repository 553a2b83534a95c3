import {
  formatStreamId,
  type KeyInfo,
  type OpaqueValue,
  type StreamId,
  type StreamState,
  type ValueSink,
  type ValueType,
} from '../model/dataset.js';
import type { Int64 } from '../model/numbers.js';
import { Span } from '../model/span.js';
import { decodeModuleValue } from '../rdb/modules/decode.js';
import type { VectorSet } from '../rdb/modules/vector-set.js';
import { forEachModuleItem, mayBeHyperLogLog, readRegisters } from './canonical.js';
import { LeafVisitor } from './json-paths.js';

/** What a value is made of. An item's kind and name say which it is; a list's are told apart by their order. */
export const ITEM_KINDS = [
  'string',
  'hyperloglog',
  'position',
  'member',
  'field',
  'score',
  'entry',
  'last-id',
  'group',
  'consumer',
  'pending',
  'cursor',
  'index',
  'module',
  'module-item',
  'json-path',
  'vector-settings',
  'projection',
  'vector',
  'attributes',
  'metadata',
] as const;
export type ItemKind = (typeof ITEM_KINDS)[number];
export const Item = Object.fromEntries(ITEM_KINDS.map((kind, id) => [kind, id])) as Record<ItemKind, number>;

/** Whether a type's items are told apart by their order, and not by a name. */
export const HAS_POSITIONS: Record<ValueType, boolean> = {
  string: false,
  list: true,
  set: false,
  zset: false,
  hash: false,
  stream: false,
  array: false,
  module: false,
};

export const NOTHING = new Span();

/** Several byte strings as one, each after its length. */
function tuple(parts: (Buffer | string)[], into: Span): Span {
  const buffers = parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
  const to = into.reserve(buffers.reduce((sum, { length }) => sum + 4 + length, 0));
  let at = 0;
  for (const part of buffers) at += 4 + part.copy(to, to.writeUInt32LE(part.length, at));
  return into;
}

export function splitTuple(bytes: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length;) parts.push(bytes.subarray(at + 4, (at += 4 + bytes.readUInt32LE(at))));
  return parts;
}

/** Turns values into items. This is what `diff` means by meaning: whatever makes no item is not compared. */
export abstract class ItemSink implements ValueSink {
  private readonly name = new Span();
  private readonly value = new Span();

  protected abstract item(kind: number, name: Span, value: Span, expiresAt: Int64 | null): void;

  abstract element(value: Span): void;
  abstract scored(member: Span, score: number): void;

  /** Subclasses call it as they take a key. */
  protected metadata({ metadata }: KeyInfo): void {
    if (metadata) this.item(Item.metadata, NOTHING, Span.of(metadata), null);
  }

  string(value: Span): void {
    if (mayBeHyperLogLog(value) && readRegisters(value, this.value))
      this.item(Item.hyperloglog, NOTHING, this.value, null);
    else this.item(Item.string, NOTHING, value, null);
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    this.item(Item.field, name, value, expiresAt);
  }

  streamEntry(id: StreamId, fields: Buffer[]): void {
    this.item(Item.entry, this.name.setLatin1(formatStreamId(id)), tuple(fields, this.value), null);
  }

  streamState({ lastId, groups }: StreamState): void {
    const { name, value } = this;
    this.item(Item['last-id'], NOTHING, value.setLatin1(formatStreamId(lastId)), null);
    for (const group of groups) {
      this.item(Item.group, Span.of(group.name), value.setLatin1(formatStreamId(group.lastId)), null);
      for (const consumer of group.consumers)
        this.item(Item.consumer, tuple([group.name, consumer.name], name), NOTHING, null);
      for (const { id, consumer, deliveries } of group.pending) {
        const state = [String(deliveries), ...(consumer === null ? [] : [group.consumers[consumer].name])];
        this.item(Item.pending, tuple([group.name, formatStreamId(id)], name), tuple(state, value), null);
      }
    }
  }

  arrayCursor(lastInserted: bigint | null): void {
    this.item(Item.cursor, NOTHING, this.value.setInteger((lastInserted ?? -1n) + 1n), null);
  }

  arrayEntry(index: bigint, value: Span): void {
    this.item(Item.index, this.name.setInteger(index), value, null);
  }

  opaque(value: OpaqueValue): void {
    const decoded = decodeModuleValue(value);
    switch (decoded.kind) {
      case 'json':
        // One document is the same in every encoding, and on every server.
        this.item(Item.module, NOTHING, this.value.setLatin1('JSON'), null);
        return decoded.document(
          new LeafVisitor((path, leaf) => this.item(Item['json-path'], path, leaf, null)),
        );
      case 'vector-set':
        this.item(Item.module, NOTHING, this.value.setLatin1(value.name), null);
        return this.vectorSet(decoded.set);
      case 'opaque':
        return this.storedItems(value, decoded.problem);
    }
  }

  /** The graph that links the elements is built anew by chance, and is left out. */
  private vectorSet(set: VectorSet): void {
    const { dimensions, quantization, projection } = set;
    this.item(
      Item['vector-settings'],
      NOTHING,
      this.value.setLatin1(`${dimensions} dimensions, ${quantization}`),
      null,
    );
    if (projection) this.item(Item.projection, NOTHING, Span.of(projection.matrix), null);
    set.forEach(({ name, vector, attributes }) => {
      const bytes = this.value.reserve(vector.byteLength);
      // Adding zero turns -0 into 0.
      vector.forEach((component, index) =>
        bytes.writeFloatLE(component + 0, index * vector.BYTES_PER_ELEMENT),
      );
      this.item(Item.vector, name, this.value, null);
      if (attributes.length > 0) this.item(Item.attributes, name, attributes, null);
    });
  }

  /** For a value that is compared as its module saved it. The second argument is why a known module's did not decode. */
  protected storedItems(value: OpaqueValue, _problem: string | null): void {
    this.item(Item.module, NOTHING, this.value.setLatin1(`${value.name} ${value.encodingVersion}`), null);
    let index = 0;
    forEachModuleItem(value, (tag, bytes) => {
      this.item(Item['module-item'], this.name.setLatin1(`${index++}/${tag}`), Span.of(bytes), null);
    });
  }
}
