import { writeAscii, writeJsonBase64, writeJsonBytes } from '../../io/json-bytes.js';
import { Literal, type Writer } from '../../io/writer.js';
import {
  formatStreamId,
  functionLibraryName,
  VALUE_TYPES,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type StreamGroup,
  type StreamId,
  type StreamState,
  type ValueType,
} from '../../model/dataset.js';
import { LONGEST_NATURAL, MAX_UINT64, putShortDecimal, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { decodeModuleValue } from '../../rdb/modules/decode.js';
import type { LossListener } from '../../rdb/portability.js';
import { writeDocument, writeVectorSet } from './decoded.js';

const [COMMA, OPEN, CLOSE] = Buffer.from(',[]');

/** What stands before the pieces of a value, and after them to the end of the line. */
const BRACKETS: Record<ValueType, { open: string; close: string }> = {
  string: { open: '', close: '}\n' },
  list: { open: '[', close: ']}\n' },
  set: { open: '[', close: ']}\n' },
  zset: { open: '[', close: ']}\n' },
  hash: { open: '[', close: ']}\n' },
  stream: { open: '{"entries":[', close: '}\n' },
  array: { open: '', close: ']}}\n' },
  module: { open: '', close: '}\n' },
};

/** The parts of a line that are the same for all keys of a type. */
const frameOf = (type: ValueType): Record<'lasting' | 'beforeExpiry' | 'afterExpiry' | 'close', Literal> => {
  const [before, after] = [`,"type":"${type}","expiresAt":`, `,"value":${BRACKETS[type].open}`];
  return {
    lasting: new Literal(`${before}null${after}`),
    beforeExpiry: new Literal(before),
    afterExpiry: new Literal(after),
    close: new Literal(BRACKETS[type].close),
  };
};
const FRAMES = new Map(VALUE_TYPES.map((type) => [type, frameOf(type)]));

/** Writes a line of JSON for each key and function library, piece by piece. */
export class JsonLinesWriter implements DatasetSink {
  keys = 0;
  functions = 0;
  private first = true;
  private key!: KeyInfo;
  private db = -1;
  private opening = new Literal('');
  private type: ValueType = 'string';
  private frame = frameOf(this.type);

  constructor(
    private readonly out: Writer,
    private readonly onLoss: LossListener,
    private readonly onUndecoded: (key: KeyInfo, problem: string) => void,
  ) {}

  beginKey(key: KeyInfo): boolean {
    this.key = key;
    if (key.metadata) this.onLoss(key, 'the metadata that a module attached');
    const { db, type, expiresAt } = key;
    const { out } = this;
    if (db !== this.db) this.opening = new Literal(`{"db":${(this.db = db)},"key":`);
    if (type !== this.type) this.frame = FRAMES.get((this.type = type)) ?? frameOf(type);
    out.literal(this.opening);
    this.bytes(key.name);
    if (expiresAt === null) out.literal(this.frame.lasting);
    else {
      out.literal(this.frame.beforeExpiry);
      this.number(expiresAt);
      out.literal(this.frame.afterExpiry);
    }
    this.first = true;
    return true;
  }

  endKey(): void {
    this.keys++;
    this.out.literal(this.frame.close);
  }

  string(value: Span): void {
    this.bytes(value);
  }

  element(value: Span): void {
    this.separate();
    this.bytes(value);
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    const { out } = this;
    this.beginPair(name);
    this.bytes(value);
    if (expiresAt !== null) {
      out.byte(COMMA);
      this.number(expiresAt);
    }
    out.byte(CLOSE);
  }

  scored(member: Span, score: number): void {
    this.beginPair(member);
    const { out } = this;
    out.reserve(LONGEST_NATURAL);
    const end = putShortDecimal(out.buffer, out.position, score);
    if (end >= 0) out.position = end;
    else if (Number.isFinite(score)) this.number(score);
    else this.ascii(score > 0 ? '"inf"' : '"-inf"');
    this.out.byte(CLOSE);
  }

  streamEntry(id: StreamId, fields: Buffer[]): void {
    this.separate();
    this.ascii(`["${formatStreamId(id)}",`);
    this.list(fields, (field) => this.bytes(Span.of(field)));
    this.ascii(']');
  }

  streamState({ lastId, groups }: StreamState): void {
    this.ascii(`],"lastId":"${formatStreamId(lastId)}","groups":`);
    this.list(groups, (group) => this.group(group));
    this.ascii('}');
  }

  arrayCursor(lastInserted: bigint | null): void {
    const next = lastInserted === null ? 0n : lastInserted + 1n;
    // ARNEXT answers nil once the indexes are used up.
    this.ascii(`{"next":${next === MAX_UINT64 ? null : `"${next}"`},"entries":[`);
  }

  arrayEntry(index: bigint, value: Span): void {
    this.separate();
    this.ascii(`["${index}",`);
    this.bytes(value);
    this.ascii(']');
  }

  opaque(value: OpaqueValue): void {
    const { out } = this;
    const decoded = decodeModuleValue(value);
    this.ascii(`{"name":"${value.name}","encodingVersion":${value.encodingVersion},`);
    if (decoded.kind !== 'opaque') {
      this.ascii('"decoded":');
      if (decoded.kind === 'json') writeDocument(out, decoded.document);
      else writeVectorSet(out, decoded.set);
      out.byte(COMMA);
    } else if (decoded.problem !== null) this.onUndecoded(this.key, decoded.problem);
    this.ascii('"payload":');
    writeJsonBase64(out, Span.of(value.payload));
    this.ascii('}');
  }

  functionLibrary(code: Buffer): void {
    this.functions++;
    this.ascii(`{"type":"function","name":"${functionLibraryName(code) ?? ''}","code":`);
    this.bytes(Span.of(code));
    this.ascii('}\n');
  }

  moduleData({ name }: OpaqueValue): void {
    this.onLoss(null, `the data of module ${name} that belongs to no key`);
  }

  unportable(key: KeyInfo, what: string): void {
    this.onLoss(key, what);
  }

  private group({ name, lastId, consumers, pending }: StreamGroup): void {
    this.ascii('{"name":');
    this.bytes(Span.of(name));
    this.ascii(`,"lastId":"${formatStreamId(lastId)}","consumers":`);
    this.list(consumers, (consumer) => this.bytes(Span.of(consumer.name)));
    this.ascii(',"pending":');
    this.list(pending, ({ id, consumer, deliveries }) => {
      this.ascii(`{"id":"${formatStreamId(id)}","consumer":`);
      if (consumer === null) this.ascii('null');
      else this.bytes(Span.of(consumers[consumer].name));
      this.ascii(`,"deliveries":"${deliveries}"}`);
    });
    this.ascii('}');
  }

  private list<T>(items: T[], write: (item: T) => void): void {
    this.ascii('[');
    items.forEach((item, index) => {
      if (index > 0) this.out.byte(COMMA);
      write(item);
    });
    this.ascii(']');
  }

  private beginPair(first: Span): void {
    this.separate();
    this.out.byte(OPEN);
    this.bytes(first);
    this.out.byte(COMMA);
  }

  private number(value: Int64): void {
    if (typeof value === 'number' && value >= 0 && Number.isSafeInteger(value)) this.out.natural(value);
    else this.ascii(String(value));
  }

  private separate(): void {
    if (!this.first) this.out.byte(COMMA);
    this.first = false;
  }

  private ascii(text: string): void {
    writeAscii(this.out, text);
  }

  private bytes(value: Span): void {
    writeJsonBytes(this.out, value);
  }
}
