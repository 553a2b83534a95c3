import { writeAscii, writeJsonBase64, writeJsonBytes } from '../../io/json-bytes.js';
import type { Writer } from '../../io/writer.js';
import {
  formatStreamId,
  functionLibraryName,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type StreamGroup,
  type StreamId,
  type StreamState,
  type ValueType,
} from '../../model/dataset.js';
import { MAX_UINT64, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { decodeModuleValue } from '../../rdb/modules/decode.js';
import type { LossListener } from '../../rdb/portability.js';
import { writeDocument, writeVectorSet } from './decoded.js';

const COMMA = 0x2c;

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

/** Writes a line of JSON for each key and function library, piece by piece. */
export class JsonLinesWriter implements DatasetSink {
  keys = 0;
  functions = 0;
  private first = true;
  private key!: KeyInfo;

  constructor(
    private readonly out: Writer,
    private readonly onLoss: LossListener,
    private readonly onUndecoded: (key: KeyInfo, problem: string) => void,
  ) {}

  beginKey(key: KeyInfo): boolean {
    this.key = key;
    if (key.metadata) this.onLoss(key, 'the metadata that a module attached');
    this.ascii(`{"db":${key.db},"key":`);
    this.bytes(key.name);
    this.ascii(`,"type":"${key.type}","expiresAt":${key.expiresAt},"value":`);
    this.ascii(BRACKETS[key.type].open);
    this.first = true;
    return true;
  }

  endKey({ type }: KeyInfo): void {
    this.keys++;
    this.ascii(BRACKETS[type].close);
  }

  string(value: Span): void {
    this.bytes(value);
  }

  element(value: Span): void {
    this.separate();
    this.bytes(value);
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    this.separate();
    this.ascii('[');
    this.bytes(name);
    this.out.byte(COMMA);
    this.bytes(value);
    this.ascii(expiresAt === null ? ']' : `,${expiresAt}]`);
  }

  scored(member: Span, score: number): void {
    this.separate();
    this.ascii('[');
    this.bytes(member);
    this.ascii(Number.isFinite(score) ? `,${score}]` : score > 0 ? ',"inf"]' : ',"-inf"]');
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
