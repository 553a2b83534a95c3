import { ForwardingSink, type DatasetSink, type KeyInfo, type OpaqueValue } from '../model/dataset.js';

export const LEFT_OUT = -1;

export interface Passage {
  /** The database that a stored key is in by now, or `LEFT_OUT`. */
  destination(key: KeyInfo): number;
  dropsModule: (typeName: string) => boolean;
  /** False if functions and module data reach the sink another way. */
  withGlobals: boolean;
}

/** Hands a snapshot's keys on as the decoder's own objects, but for those that are left out. */
export class PassThrough extends ForwardingSink {
  droppedModuleKeys = 0;
  private key!: KeyInfo;
  private storedDb = 0;
  private db = LEFT_OUT;
  /** Whether the sink has heard of the key, and whether it wants the value. */
  private announced = false;
  private taken = false;

  constructor(
    sink: DatasetSink,
    private readonly passage: Passage,
  ) {
    super(sink);
  }

  override beginKey(key: KeyInfo): boolean {
    this.key = key;
    this.storedDb = key.db;
    this.db = this.passage.destination(key);
    this.announced = this.taken = false;
    // Which module a key belongs to shows only with its value.
    return this.db !== LEFT_OUT && (key.type === 'module' || this.announce());
  }

  override opaque(value: OpaqueValue): void {
    if (this.passage.dropsModule(value.name)) this.droppedModuleKeys++;
    else if (this.announce()) this.next.opaque(value);
  }

  override endKey(key: KeyInfo): void {
    if (this.taken) this.next.endKey(key);
    key.db = this.storedDb;
  }

  /** KeyDB says so after the key has ended. */
  override unportable(key: KeyInfo, what: string): void {
    if (!this.announced) return;
    const { db } = key;
    key.db = this.db;
    this.next.unportable(key, what);
    key.db = db;
  }

  override functionLibrary(code: Buffer): void {
    if (this.passage.withGlobals) this.next.functionLibrary(code);
  }

  override moduleData(data: OpaqueValue, afterKeys: boolean): void {
    if (this.passage.withGlobals && !this.passage.dropsModule(data.name))
      this.next.moduleData(data, afterKeys);
  }

  private announce(): boolean {
    const { key } = this;
    key.db = this.db;
    this.announced = true;
    this.taken = this.next.beginKey(key);
    if (!this.taken) key.db = this.storedDb;
    return this.taken;
  }
}
