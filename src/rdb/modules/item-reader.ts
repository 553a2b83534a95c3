import { bufferSource } from '../../io/source.js';
import type { OpaqueValue } from '../../model/dataset.js';
import type { Span } from '../../model/span.js';
import { decodeFault, type DecodeFault } from '../decode/fault.js';
import { RdbReader } from '../decode/rdb-reader.js';

const Tag = { end: 0, signed: 1, unsigned: 2, double: 4, string: 5 } as const;

/** For a value that is not what its module writes. Offsets inside a value mean nothing to a reader of the file. */
export const notDecodable = (reason: string): DecodeFault => decodeFault('malformed', reason, 0);

/** Reads what a module saved, item by item. Each item begins with a tag that gives its type. */
export class ModuleItemReader {
  private readonly reader: RdbReader;

  constructor({ name, payload }: OpaqueValue) {
    this.reader = new RdbReader(bufferSource(name, payload));
    this.reader.strict = true;
    // The module's id.
    this.reader.length64();
  }

  /** Rounded above 2^53. */
  count(): number {
    this.expectInteger();
    return this.reader.length();
  }

  unsigned(): bigint {
    this.expectInteger();
    return this.reader.length64();
  }

  double(): number {
    this.expect(Tag.double);
    return this.reader.double();
  }

  /** The span is valid until the next item is read. */
  string(into: Span): Span {
    this.expect(Tag.string);
    this.reader.string(into);
    return into;
  }

  end(): void {
    this.expect(Tag.end);
  }

  /** Servers tag a signed integer as unsigned too. */
  private expectInteger(): void {
    this.expect(Tag.unsigned, Tag.signed);
  }

  private expect(tag: number, other = tag): void {
    const found = this.reader.length();
    if (found !== tag && found !== other)
      throw notDecodable('its items are not those that the module writes');
  }
}
