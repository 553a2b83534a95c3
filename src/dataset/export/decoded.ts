import { writeAscii, writeJsonBytes } from '../../io/json-bytes.js';
import type { Writer } from '../../io/writer.js';
import { jsonNumber } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import type { JsonDocument } from '../../rdb/modules/json.js';
import type { JsonContainer, JsonVisitor } from '../../rdb/modules/json-visitor.js';
import type { VectorSet } from '../../rdb/modules/vector-set.js';

// The `decoded` member of an exported module value.

class DocumentWriter implements JsonVisitor {
  private needsComma = false;

  constructor(private readonly out: Writer) {}

  open(container: JsonContainer): void {
    this.word(container === 'object' ? '{' : '[');
    this.needsComma = false;
  }

  close(container: JsonContainer): void {
    writeAscii(this.out, container === 'object' ? '}' : ']');
    this.needsComma = true;
  }

  member(name: Span): void {
    this.string(name);
    writeAscii(this.out, ':');
    this.needsComma = false;
  }

  string(value: Span): void {
    this.word('');
    writeJsonBytes(this.out, value);
  }

  number(text: string): void {
    this.word('');
    this.out.text(text);
  }

  literal(word: string): void {
    this.word(word);
  }

  private word(text: string): void {
    writeAscii(this.out, this.needsComma ? `,${text}` : text);
    this.needsComma = true;
  }
}

export const writeDocument = (out: Writer, document: JsonDocument): void => document(new DocumentWriter(out));

export function writeVectorSet(out: Writer, set: VectorSet): void {
  const { dimensions, quantization, projection } = set;
  const inputDimensions = projection?.inputDimensions ?? null;
  out.text(
    `{"dimensions":${dimensions},"quantization":"${quantization}","inputDimensions":${inputDimensions},"elements":[`,
  );
  let separator = '';
  set.forEach(({ name, attributes, vector }) => {
    writeAscii(out, `${separator}{"name":`);
    writeJsonBytes(out, name);
    out.text(`,"vector":${JSON.stringify(Array.from(vector, jsonNumber))},"attributes":`);
    if (attributes.length > 0) writeJsonBytes(out, attributes);
    else writeAscii(out, 'null');
    writeAscii(out, '}');
    separator = ',';
  });
  writeAscii(out, ']}');
}
