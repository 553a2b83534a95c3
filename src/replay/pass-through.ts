import type { DatasetSink, KeyInfo, OpaqueValue, StreamId, StreamState } from '../model/dataset.js';
import type { Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';

export const LEFT_OUT = -1;

export interface Passage {
  /** The database that a stored key is in by now, or `LEFT_OUT`. */
  destination(key: KeyInfo): number;
  dropsModule: (typeName: string) => boolean;
  /** False if functions and module data reach the sink another way. */
  withGlobals: boolean;
}

/** Hands a snapshot's keys on as the decoder's own objects, but for those that are left out. */
export class PassThrough implements DatasetSink {
  droppedModuleKeys = 0;
  private key!: KeyInfo;
  private storedDb = 0;
  private db = LEFT_OUT;
  /** Whether the sink has heard of the key, and whether it wants the value. */
  private announced = false;
  private taken = false;

  constructor(
    private readonly sink: DatasetSink,
    private readonly passage: Passage,
  ) {}

  beginKey(key: KeyInfo): boolean {
    this.key = key;
    this.storedDb = key.db;
    this.db = this.passage.destination(key);
    this.announced = this.taken = false;
    // Which module a key belongs to shows only with its value.
    return this.db !== LEFT_OUT && (key.type === 'module' || this.announce());
  }

  opaque(value: OpaqueValue): void {
    if (this.passage.dropsModule(value.name)) this.droppedModuleKeys++;
    else if (this.announce()) this.sink.opaque(value);
  }

  endKey(key: KeyInfo): void {
    if (this.taken) this.sink.endKey(key);
    key.db = this.storedDb;
  }

  /** KeyDB says so after the key has ended. */
  unportable(key: KeyInfo, what: string): void {
    if (!this.announced) return;
    const { db } = key;
    key.db = this.db;
    this.sink.unportable(key, what);
    key.db = db;
  }

  functionLibrary(code: Buffer): void {
    if (this.passage.withGlobals) this.sink.functionLibrary(code);
  }

  moduleData(data: OpaqueValue, afterKeys: boolean): void {
    if (this.passage.withGlobals && !this.passage.dropsModule(data.name))
      this.sink.moduleData(data, afterKeys);
  }

  string(value: Span): void {
    this.sink.string(value);
  }

  element(value: Span): void {
    this.sink.element(value);
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    this.sink.field(name, value, expiresAt);
  }

  scored(member: Span, score: number): void {
    this.sink.scored(member, score);
  }

  streamEntry(id: StreamId, fields: Buffer[]): void {
    this.sink.streamEntry(id, fields);
  }

  streamState(state: StreamState): void {
    this.sink.streamState(state);
  }

  arrayCursor(lastInserted: bigint | null): void {
    this.sink.arrayCursor(lastInserted);
  }

  arrayEntry(index: bigint, value: Span): void {
    this.sink.arrayEntry(index, value);
  }

  private announce(): boolean {
    const { key } = this;
    key.db = this.db;
    this.announced = true;
    this.taken = this.sink.beginKey(key);
    if (!this.taken) key.db = this.storedDb;
    return this.taken;
  }
}
