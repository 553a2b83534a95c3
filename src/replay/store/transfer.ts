import {
  IgnoringSink,
  type OpaqueValue,
  type StreamId,
  type StreamNode,
  type StreamState,
  type ValueSink,
} from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { Kind, type Key } from './key.js';
import { List } from './list.js';
import { MemberSet } from './member-set.js';
import { ModuleValue } from './module-value.js';
import { SortedSet } from './sorted-set.js';
import { SparseArray } from './sparse-array.js';
import { Stream } from './stream.js';
import { Table } from './table.js';

/** Hands a key's value to a sink. A module's value is not for this: it has commands too. */
export function emitValue(key: Key, sink: ValueSink): void {
  switch (key.kind) {
    case Kind.string:
      return sink.string(key.bytes());
    case Kind.list:
      return new List(key).forEach((item) => sink.element(item));
    case Kind.set:
      return new MemberSet(key).forEach((member) => sink.element(member));
    case Kind.hash:
      return new Table(key, Kind.hash).forEach((name, value, expiresAt) =>
        sink.field(name, value, expiresAt),
      );
    case Kind.zset:
      return new SortedSet(key).forEachScored((member, score) => sink.scored(member, score));
    case Kind.stream:
      return key.box<Stream>()?.emit(sink);
    case Kind.array: {
      const array = key.box() as SparseArray;
      sink.arrayCursor(array.cursor);
      return array.forEach((index, value) => sink.arrayEntry(index, value));
    }
    case Kind.none:
    case Kind.module:
      return;
  }
}

/** Builds a value from what a decoder, or `emitValue`, delivers. Their members are distinct already. */
export class ValueBuilder extends IgnoringSink {
  protected target!: Key;
  private list: List | null = null;
  private set!: MemberSet;
  private hash!: Table;
  private sortedSet!: SortedSet;
  private stream!: Stream;
  private array!: SparseArray;

  constructor(protected readonly dropsModule: (typeName: string) => boolean) {
    super();
  }

  /** `target` must be empty. */
  begin(target: Key, kind: Kind): void {
    this.target = target;
    this.list = kind === Kind.list ? new List(target) : null;
    if (kind === Kind.set) this.set = new MemberSet(target);
    else if (kind === Kind.hash) this.hash = new Table(target, kind);
    else if (kind === Kind.zset) this.sortedSet = new SortedSet(target);
    else if (kind === Kind.stream) this.stream = target.hold(kind, new Stream(target.records));
    else if (kind === Kind.array) this.array = target.hold(kind, new SparseArray(target.records));
  }

  override string(value: Span): void {
    this.target.write(Kind.string, value);
  }

  override element(value: Span): void {
    if (this.list) this.list.push(value);
    else this.set.addNew(value);
  }

  override field(name: Span, value: Span, expiresAt: Int64 | null): void {
    this.hash.add(name, value);
    if (expiresAt !== null) this.hash.expire(name, expiresAt);
  }

  override scored(member: Span, score: number): void {
    this.sortedSet.addNew(member, score);
  }

  streamNode(node: StreamNode): void {
    this.stream.nodes.load(node);
  }

  override streamEntry(id: StreamId, fields: Buffer[]): void {
    this.stream.load(
      id,
      fields.map((field) => Span.of(field)),
    );
  }

  override streamState(state: StreamState): void {
    this.stream.loadState(state);
  }

  override arrayCursor(lastInserted: bigint | null): void {
    this.array.cursor = lastInserted;
  }

  override arrayEntry(index: bigint, value: Span): void {
    this.array.set(index, value);
  }

  override opaque(value: OpaqueValue): void {
    this.target.hold(
      Kind.module,
      this.dropsModule(value.name) ? ModuleValue.dropped(true) : new ModuleValue(value),
    );
  }
}

/** `target` must be empty. */
export function copyValue(source: Key, target: Key): void {
  if (source.kind === Kind.module) target.hold(Kind.module, (source.box() as ModuleValue).copy());
  else {
    const builder = new ValueBuilder(() => false);
    builder.begin(target, source.kind);
    emitValue(source, builder);
  }
}
