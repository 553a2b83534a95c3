// Module values, built from the layouts and not by the code under test.
import * as b from '../build.js';

const unsigned = (value) => b.bytes(2, b.len(value));
const string = (content) => b.bytes(5, b.str(content));
export const moduleValue = (name, encodingVersion, ...items) =>
  b.bytes(b.moduleId(name, encodingVersion), items, 0);
export const moduleKey = (name, value) => b.key(7, name, value);

function node(value) {
  if (value === null) return unsigned(1);
  if (typeof value === 'string') return [unsigned(2), string(value)];
  if (typeof value === 'number') return [unsigned(4), 4, b.double(value)];
  if (typeof value === 'bigint') return [unsigned(8), unsigned(BigInt.asUintN(64, value))];
  if (typeof value === 'boolean') return [unsigned(16), string(value ? '1' : '0')];
  if (Array.isArray(value)) return b.bytes(unsigned(64), unsigned(value.length), value.map(node));
  const members = Object.entries(value).map(([name, each]) =>
    b.bytes(unsigned(128), string(name), node(each)),
  );
  return b.bytes(unsigned(32), unsigned(members.length), members);
}

/** Encoding 0. A bigint is stored as an integer, and a number as a double. */
export const jsonNodes = (document) => moduleValue('ReJSON-RL', 0, node(document));
export const jsonWithIndex = (text) =>
  moduleValue('ReJSON-RL', 2, string(text), unsigned(1), string('index'), string('$'));
export const jsonText = (text) => moduleValue('ReJSON-RL', 3, string(Buffer.from(text)));
export const jsonCbor = (hex) => moduleValue('ReJSON-RL', 4, string(Buffer.from(hex, 'hex')));
export const dragonflySnapshot = (name, text) =>
  b.snapshot([b.aux('df-ver', 'v1.30.0'), b.key(30, name, b.str(text))], 9);

/** With no quantization and a norm of 1. Each element is [name, components, attributes]. */
export function vectorSet(elements, { links = [], version = 1 } = {}) {
  const numbers = [1, version << 24, links.length, 32, ...links, 0, 0x3f800000];
  const stored = elements.map(([name, components, attributes = '']) =>
    b.bytes(
      string(name),
      string(attributes),
      string(Buffer.from(Float32Array.from(components).buffer)),
      unsigned(numbers.length),
      numbers.map(unsigned),
    ),
  );
  return moduleValue(
    'vectorset',
    0,
    [elements[0][1].length, elements.length, 16 << 8, 2].map(unsigned),
    stored,
  );
}
