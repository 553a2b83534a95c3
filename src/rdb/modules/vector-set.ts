import type { OpaqueValue } from '../../model/dataset.js';
import { Span } from '../../model/span.js';
import { ModuleItemReader, notDecodable } from './item-reader.js';

/** By their stored number, and under the names that VINFO gives them. */
const QUANTIZATIONS = ['f32', 'int8', 'bin'] as const;
const [HAS_PROJECTION, HAS_ATTRIBUTES] = [1, 2];
const MOST_DIMENSIONS = 1 << 16;
const FLOAT_SIZE = 4;
const LARGEST_INT8 = 127;
/** An element's numbers begin with its id and its level, and the top byte of that level's word is a version. */
const [NEWEST_NODE_VERSION, VERSION_SHIFT] = [1, 24];

export interface VectorSetHead {
  /** Of the stored vectors, which is after any projection. */
  dimensions: number;
  quantization: (typeof QUANTIZATIONS)[number];
  /** What `VADD … REDUCE` multiplies each new vector with. */
  projection: { inputDimensions: number; matrix: Buffer } | null;
}

/** Borrowed: it is valid only during the call that hands it over. */
export interface VectorElement {
  name: Span;
  /** As VSETATTR was given it. Empty if it has none. */
  attributes: Span;
  /** As VEMB gives it. */
  vector: Float32Array;
}

export interface VectorSet extends VectorSetHead {
  forEach(visit: (element: VectorElement) => void): void;
}

const storedSize = ({ dimensions, quantization }: VectorSetHead): number =>
  ({ f32: FLOAT_SIZE * dimensions, int8: dimensions, bin: 8 * Math.ceil(dimensions / 64) })[quantization];

/** Undoes the normalization and the quantization, rounding to single precision at each step as a server does. */
function restore(
  { quantization }: VectorSetHead,
  { buffer, start }: Span,
  scales: Buffer,
  vector: Float32Array,
): void {
  const [norm, range] = [scales.readFloatLE(0), scales.readFloatLE(FLOAT_SIZE)];
  for (let i = 0; i < vector.length; i++) {
    if (quantization === 'bin') vector[i] = (buffer[start + (i >> 3)] >> (i & 7)) & 1 ? 1 : -1;
    else if (quantization === 'f32') vector[i] = buffer.readFloatLE(start + FLOAT_SIZE * i) * norm;
    else vector[i] = Math.fround(Math.fround(buffer.readInt8(start + i) * range) / LARGEST_INT8) * norm;
  }
}

function readHead(items: ModuleItemReader): { head: VectorSetHead; count: number; hasAttributes: boolean } {
  const [dimensions, count, settings, flags] = [items.count(), items.count(), items.count(), items.count()];
  const quantization = QUANTIZATIONS.at(settings & 0xff);
  if (!quantization || flags > HAS_PROJECTION + HAS_ATTRIBUTES)
    throw notDecodable('the vector set has a setting that is not known');
  if (dimensions === 0 || dimensions > MOST_DIMENSIONS)
    throw notDecodable('the vector set has impossible dimensions');
  const projection =
    flags & HAS_PROJECTION
      ? { inputDimensions: items.count(), matrix: items.string(new Span()).copy() }
      : null;
  if (projection && projection.matrix.length !== FLOAT_SIZE * projection.inputDimensions * dimensions)
    throw notDecodable('the projection has the wrong size');
  return {
    head: { dimensions, quantization, projection },
    count,
    hasAttributes: (flags & HAS_ATTRIBUTES) !== 0,
  };
}

/** Passes over an element's links in the search graph. The last of its numbers holds its norm and its range. */
function readScales(items: ModuleItemReader, into: Buffer): void {
  const numbers = items.count();
  if (numbers < 3) throw notDecodable('an element lacks its scale');
  items.count();
  if (items.count() >>> VERSION_SHIFT > NEWEST_NODE_VERSION)
    throw notDecodable('the layout of an element is not known');
  for (let left = numbers - 3; left > 0; left--) items.count();
  into.writeBigUInt64LE(items.unsigned());
}

function walk(value: OpaqueValue, visit: ((element: VectorElement) => void) | null): VectorSetHead {
  const items = new ModuleItemReader(value);
  const { head, count, hasAttributes } = readHead(items);
  const element = { name: new Span(), attributes: new Span(), vector: new Float32Array(head.dimensions) };
  const [stored, scales, size] = [new Span(), Buffer.alloc(2 * FLOAT_SIZE), storedSize(head)];
  for (let left = count; left > 0; left--) {
    items.string(element.name).detach();
    if (hasAttributes) items.string(element.attributes).detach();
    items.string(stored).detach();
    if (stored.length !== size) throw notDecodable('a vector has the wrong size');
    readScales(items, scales);
    if (!visit) continue;
    restore(head, stored, scales, element.vector);
    visit(element);
  }
  items.end();
  return head;
}

/** Checks the whole value first, so that `forEach` never fails halfway. */
export function decodeVectorSet(value: OpaqueValue): VectorSet {
  if (value.encodingVersion !== 0) throw notDecodable(`encoding ${value.encodingVersion} is not known`);
  return { ...walk(value, null), forEach: (visit) => void walk(value, visit) };
}
