import { Literal, Writer } from '../../io/writer.js';
import {
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type StreamId,
  type StreamState,
  type ValueType,
} from '../../model/dataset.js';
import { setDouble, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { takesForm } from '../../model/releases/commands.js';
import { accepts } from '../../model/releases/features.js';
import { moduleOfCommand } from '../../model/releases/modules.js';
import { casOptionsIn } from '../../model/releases/options.js';
import type { Target } from '../../model/target.js';
import { plural } from '../../model/text.js';
import { dumpPayload } from '../../rdb/write/payload-writer.js';
import {
  fitFieldExpiry,
  fitStreamState,
  holdsLibrary,
  holdsModule,
  holdsType,
  isModuleValue,
  type LossListener,
} from '../../rdb/portability.js';
import { LONGEST_HEAD, writeArgument, writeCommand, writeCommandHead, type Argument } from './encoder.js';
import { StreamWriter } from './stream-writer.js';

const MOST_ELEMENTS = 64;
const BATCH_SIZE = 1 << 20;
const FRAMING = 2 * (LONGEST_HEAD + 2);
const framed = (word: string): Literal => new Literal(`$${word.length}\r\n${word}\r\n`);
const [SET, PXAT, DEL, PEXPIREAT] = ['SET', 'PXAT', 'DEL', 'PEXPIREAT'].map(framed);

export interface DatasetWriterOptions {
  onLoss: LossListener;
  /** The database that is selected where the output begins. If unknown, the first key selects its own. */
  db?: number;
  /** Delete each key first, for a server that may have it already. */
  replace?: boolean;
}

const writeSpan = (out: Writer, { buffer, start, end }: Span): void => writeArgument(out, buffer, start, end);

/** Writes a dataset as commands that `target` understands. The caller flushes `out`. */
export class DatasetWriter implements DatasetSink {
  /** The database that is selected where the output so far ends. */
  db: number | undefined;
  commands = 0;
  keys = 0;
  functions = 0;
  private key!: KeyInfo;
  /** The commands that had been written when the current key's value began. */
  private commandsBefore = 0;
  private expiryWritten = false;
  private stream: StreamWriter | undefined = undefined;
  private cursor: bigint | null = null;
  private fieldExpiries: [field: Buffer, expiresAt: Int64][] = [];
  private fieldExpiryLost = false;
  // A command opens with its number of arguments, so they are gathered first. This never overflows.
  private readonly batch = new Writer(() => {}, BATCH_SIZE);
  private batchArguments = 0;
  private batchElements = 0;
  private readonly adders: Partial<Record<ValueType, Literal>>;
  private readonly number = new Span();
  private readonly onLoss: LossListener;
  private readonly replace: boolean;
  /** Whether SET can give a key its expiry too. */
  private readonly setsExpiry: boolean;

  constructor(
    private readonly out: Writer,
    private readonly target: Target,
    options: DatasetWriterOptions,
  ) {
    this.db = options.db;
    this.onLoss = options.onLoss;
    this.replace = options.replace ?? false;
    this.setsExpiry = takesForm(target, 'SET key value PXAT 1');
    this.adders = {
      list: framed('RPUSH'),
      set: framed('SADD'),
      zset: framed('ZADD'),
      hash: framed(takesForm(target, 'HSET key field value field value') ? 'HSET' : 'HMSET'),
      array: framed('ARMSET'),
    };
  }

  get holdsFunctions(): boolean {
    return accepts(this.target, 'functions');
  }

  readonly send = (args: Argument[]): void => {
    this.commands++;
    writeCommand(this.out, args);
  };

  deleteKey(key: KeyInfo): void {
    this.select(key.db);
    this.open(DEL, key, 0);
  }

  beginKey(key: KeyInfo): boolean {
    if (!holdsType(this.target, key, this.onLoss)) return false;
    if (key.metadata && (key.type !== 'module' || !accepts(this.target, 'key-metadata'))) {
      this.onLoss(key, 'the metadata that a module attached');
    }
    this.key = key;
    this.select(key.db);
    if (this.replace && key.type !== 'string' && key.type !== 'module') this.deleteKey(key);
    this.commandsBefore = this.commands;
    this.expiryWritten = this.fieldExpiryLost = false;
    this.cursor = null;
    this.stream =
      key.type === 'stream' ? new StreamWriter(key.name.copy(), this.target, this.send) : undefined;
    return true;
  }

  endKey(key: KeyInfo): void {
    this.closeBatch();
    if (this.commands === this.commandsBefore) return;
    this.keys++;
    if (this.cursor !== null) this.send(['ARSEEK', key.name.view(), this.cursor + 1n]);
    if (key.expiresAt === null || this.expiryWritten) return;
    this.open(PEXPIREAT, key, 1);
    writeSpan(this.out, this.number.setInteger(key.expiresAt));
  }

  string(value: Span): void {
    const { key, out } = this;
    const expiry = key.expiresAt ?? 0;
    this.expiryWritten = expiry > 0 && this.setsExpiry;
    this.open(SET, key, this.expiryWritten ? 3 : 1);
    writeSpan(out, value);
    if (!this.expiryWritten) return;
    out.literal(PXAT);
    writeSpan(out, this.number.setInteger(expiry));
  }

  element(value: Span): void {
    writeSpan(this.roomFor(1, value.length), value);
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    this.pair(name, value);
    if (expiresAt === null) return;
    if (accepts(this.target, 'field-expiry')) {
      const time = fitFieldExpiry(this.target, this.key, expiresAt, 'inCommand', this.onLoss);
      this.fieldExpiries.push([name.copy(), time]);
    } else if (!this.fieldExpiryLost) {
      this.fieldExpiryLost = true;
      this.onLoss(this.key, 'the expiry of hash fields');
    }
  }

  scored(member: Span, score: number): void {
    this.pair(setDouble(this.number, score), member);
  }

  streamEntry(id: StreamId, fields: Buffer[]): void {
    this.stream?.entry(id, fields);
  }

  streamState(state: StreamState): void {
    const unsaid = this.stream?.finish(fitStreamState(this.target, this.key, state, this.onLoss));
    if (unsaid)
      this.onLoss(
        this.key,
        `${plural(unsaid, 'pending entry', 'pending entries')} of deleted messages`,
        true,
      );
  }

  arrayCursor(lastInserted: bigint | null): void {
    this.cursor = lastInserted;
  }

  arrayEntry(index: bigint, value: Span): void {
    this.pair(this.number.setInteger(index), value);
  }

  opaque(value: OpaqueValue): void {
    const { key, target } = this;
    if (!isModuleValue(value)) return this.onLoss(key, `the whole ${value.name} value`);
    if (!holdsModule(target, key, value.name, this.onLoss)) return;
    const metadata = accepts(target, 'key-metadata') ? key.metadata : null;
    this.sendForModule(key, ['RESTORE', key.name.view(), 0, dumpPayload(value, metadata, target.rdbVersion)]);
  }

  moduleCommand(key: KeyInfo, args: Argument[]): void {
    const word = (index: number): string => String(args[index]).toLowerCase();
    const name = word(0);
    if (!holdsModule(this.target, key, moduleOfCommand(name) ?? name, this.onLoss)) return;
    // CAS only chooses the thread that does the work, and no server loads a log with it.
    const threaded = name === 'vadd' ? casOptionsIn(args.length, word) : [];
    this.sendForModule(
      key,
      args.filter((_, index) => !threaded.includes(index)),
    );
  }

  functionLibrary(code: Buffer): void {
    if (!holdsLibrary(this.target, code, this.onLoss)) return;
    this.functions++;
    this.send(['FUNCTION', 'LOAD', ...(this.replace ? ['REPLACE'] : []), code]);
  }

  moduleData({ name }: OpaqueValue): void {
    this.onLoss(null, `the data of module ${name}, which only a snapshot can hold`);
  }

  unportable(key: KeyInfo, what: string): void {
    this.onLoss(key, what);
  }

  private sendForModule(key: KeyInfo, args: Argument[]): void {
    // Not before now: a value that no command can say must not cost the server its own.
    if (this.replace && this.commands === this.commandsBefore) this.deleteKey(key);
    this.send(args);
  }

  private select(db: number): void {
    if (db !== this.db) this.send(['SELECT', (this.db = db)]);
  }

  /** Begins a command on a key. The caller writes the other `count` arguments. */
  private open(name: Literal, key: KeyInfo, count: number): void {
    this.commands++;
    writeCommandHead(this.out, 2 + count);
    this.out.literal(name);
    writeSpan(this.out, key.name);
  }

  private pair(first: Span, second: Span): void {
    const out = this.roomFor(2, first.length + second.length);
    writeSpan(out, first);
    writeSpan(out, second);
  }

  /** Where to write one element's arguments: the batch or, if they are too large, a command of their own. */
  private roomFor(count: number, bytes: number): Writer {
    const needed = bytes + FRAMING;
    if (this.batchElements === MOST_ELEMENTS || this.batch.position + needed > BATCH_SIZE) this.closeBatch();
    if (needed > BATCH_SIZE) {
      this.openAdder(count);
      return this.out;
    }
    this.batchElements++;
    this.batchArguments += count;
    return this.batch;
  }

  private openAdder(count: number): void {
    const adder = this.adders[this.key.type];
    if (!adder) throw new Error(`a ${this.key.type} has no elements`);
    this.open(adder, this.key, count);
  }

  private closeBatch(): void {
    const { batch } = this;
    if (this.batchElements > 0) {
      this.openAdder(this.batchArguments);
      this.out.bytes(batch.buffer, 0, batch.position);
      batch.position = this.batchElements = this.batchArguments = 0;
    }
    if (this.fieldExpiries.length > 0) this.writeFieldExpiries();
  }

  private writeFieldExpiries(): void {
    const byTime = new Map<Int64, Buffer[]>();
    for (const [field, time] of this.fieldExpiries.splice(0))
      byTime.set(time, [...(byTime.get(time) ?? []), field]);
    for (const [time, fields] of byTime) {
      for (let from = 0; from < fields.length; from += MOST_ELEMENTS) {
        const some = fields.slice(from, from + MOST_ELEMENTS);
        this.send(['HPEXPIREAT', this.key.name.view(), time, 'FIELDS', some.length, ...some]);
      }
    }
  }
}
