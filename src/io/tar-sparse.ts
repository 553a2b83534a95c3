import { edited, type Edit } from './edits.js';
import { readRange, type Source } from './source.js';
import { TAR_BLOCK } from './wrappers.js';

// tar --sparse stores only the pieces of a file that are not holes, with a map of where they belong. GNU tar has
// kept that map in four places: in the header ("old GNU"), in PAX records (0.0 and 0.1), and before the data (1.0).

const LARGEST_MAP = 16 << 20;
const OLD_GNU = { firstEntry: 386, entries: 4, realSize: 483, entriesInExtension: 21, fieldSize: 12 };

export interface SparseMap {
  /** The offset and the length of each piece, in turn. */
  numbers: number[];
  realSize: number;
  /** The bytes that the map takes between the header and the pieces. */
  mapSize: number;
}

/** Octal digits, or base 256 after a set high bit. */
function numberAt(block: Buffer, at: number): number {
  const field = block.subarray(at, at + OLD_GNU.fieldSize);
  if (field[0] === 0x80) return field.subarray(1).reduce((sum, byte) => sum * 256 + byte, 0);
  return parseInt(field.toString('latin1'), 8);
}

/** `at` is the offset of the member's header. The blocks that continue the map do not count in its size. */
export function oldGnuMap(archive: Source, at: number): SparseMap {
  const { fieldSize } = OLD_GNU;
  let block = readRange(archive, at, at + TAR_BLOCK);
  const map: SparseMap = { numbers: [], realSize: numberAt(block, OLD_GNU.realSize), mapSize: 0 };
  for (
    let [first, count] = [OLD_GNU.firstEntry, OLD_GNU.entries];
    ;
    [first, count] = [0, OLD_GNU.entriesInExtension]
  ) {
    const end = first + 2 * fieldSize * count;
    for (let field = first; field < end && block[field]; field += fieldSize)
      map.numbers.push(numberAt(block, field));
    if (!block[end] || map.mapSize > LARGEST_MAP) return map;
    map.mapSize += TAR_BLOCK;
    block = readRange(archive, at + map.mapSize, at + map.mapSize + TAR_BLOCK);
  }
}

/** Decimal lines: the number of pieces, then the numbers. */
function mapBeforeData(stored: Source): Pick<SparseMap, 'numbers' | 'mapSize'> {
  const count = parseInt(readRange(stored, 0, TAR_BLOCK).toString('latin1'), 10) || 0;
  const longestLine = 21;
  const text = readRange(stored, 0, Math.min(LARGEST_MAP, (2 * count + 1) * longestLine)).toString('latin1');
  const lines = text.split('\n', 2 * count + 1);
  const length = lines.join('\n').length + 1;
  return { numbers: lines.slice(1).map(Number), mapSize: Math.ceil(length / TAR_BLOCK) * TAR_BLOCK };
}

/** The `GNU.sparse.` records of an extended header, in order and without that prefix. Version 0.0 repeats names. */
export const sparseRecords = (header: string): [name: string, value: string][] =>
  [...header.matchAll(/^\d+ GNU\.sparse\.(\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]);

export function paxMap(records: [string, string][], stored: Source): SparseMap {
  const values = new Map(records);
  const realSize = Number(values.get('realsize') ?? values.get('size'));
  if (values.has('major')) return { ...mapBeforeData(stored), realSize };
  const pairs = records
    .filter(([name]) => name === 'offset' || name === 'numbytes')
    .map(([, value]) => value);
  return { numbers: (values.get('map')?.split(',') ?? pairs).map(Number), realSize, mapSize: 0 };
}

const zeros = (size: number): Source => ({
  name: 'a hole',
  size,
  read: (into, at, length) => into.subarray(at, at + length).fill(0).length,
});

/** The file, with zeros in its holes. Null if the map does not fit the pieces. */
export function withHoles(pieces: Source, { numbers, realSize }: SparseMap): Source | null {
  const holes: Edit[] = [];
  let [end, used] = [0, 0];
  const closed = [...numbers, realSize, 0];
  if (closed.length % 2 || !closed.every((number) => Number.isSafeInteger(number) && number >= 0))
    return null;
  for (let i = 0; i < closed.length; i += 2) {
    const [offset, length] = [closed[i], closed[i + 1]];
    if (offset < end) return null;
    if (offset > end) holes.push({ offset: used, length: 0, insert: zeros(offset - end) });
    [end, used] = [offset + length, used + length];
  }
  return used === pieces.size ? edited(pieces, holes) : null;
}
