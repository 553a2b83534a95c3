import type { Encoding } from '../../model/analysis.js';
import { formatDouble, parsePlainDecimal } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import { nextPowerOfTwo, POINTER, type Footprint } from './footprint.js';
import { integerIn } from './packing.js';
import type { Loader, ValueSizer } from './value.js';

const [ARRAY, SLICE, DIRECTORY_ENTRY] = [80, 32, 24];
// The defaults of array-slice-size and array-sparse-kmax.
const SLICE_ITEMS = 4096;
const MOST_SPARSE = 10;
const BLOCK_SLICES = 2048;
const LONGEST_INLINE = 7;

const double = new DataView(new ArrayBuffer(8));

/** Short text, and a number that can spare two bits for a tag, lie in the place of the pointer to them. */
function isInline(item: Span): boolean {
  if (item.length <= LONGEST_INLINE || Math.abs(integerIn(item)) < 2 ** 61) return true;
  const value = parsePlainDecimal(item.buffer, item.start, item.end, 20);
  if (Number.isNaN(value)) return false;
  double.setFloat64(0, value);
  return (double.getUint8(7) & 3) === 0 && item.latin1().replace(/\.0$/, '') === formatDouble(value);
}

/** An array is a directory of slices. A slice lists its few items, or has a window with a place for each index. */
export class ArraySizer implements ValueSizer {
  count = 0;
  private readonly footprint: Footprint;
  private slice = -1;
  private sliceItems = 0;
  private first = 0;
  private last = 0;
  private blocks = 0;

  constructor({ footprint }: Loader) {
    this.footprint = footprint;
  }

  begin(): void {
    this.count = this.blocks = 0;
    this.slice = -1;
  }

  entry(index: bigint, item: Span): void {
    const slice = Number(index / BigInt(SLICE_ITEMS));
    this.last = slice === this.slice ? Number(index % BigInt(SLICE_ITEMS)) : this.open(slice, index);
    this.sliceItems++;
    this.count++;
    if (!isInline(item)) this.footprint.measured(item.length + (item.length < 2 ** 15 ? 2 : 8));
  }

  end(): Encoding {
    const { footprint, slice, blocks } = this;
    this.close();
    footprint.measured(ARRAY);
    if (slice < BLOCK_SLICES) footprint.measured(POINTER * nextPowerOfTwo(slice + 1));
    else {
      footprint.measured(DIRECTORY_ENTRY * Math.max(4, nextPowerOfTwo(blocks)));
      footprint.measured(POINTER * BLOCK_SLICES, blocks);
    }
    return 'sliced-array';
  }

  private open(slice: number, index: bigint): number {
    this.close();
    if (Math.floor(slice / BLOCK_SLICES) !== Math.floor(this.slice / BLOCK_SLICES)) this.blocks++;
    this.slice = slice;
    return (this.first = Number(index % BigInt(SLICE_ITEMS)));
  }

  private close(): void {
    const items = this.sliceItems;
    this.sliceItems = 0;
    if (items === 0) return;
    const room = Math.min(MOST_SPARSE, Math.max(4, nextPowerOfTwo(items)));
    const words =
      items > MOST_SPARSE ? nextPowerOfTwo(this.last - this.first + 1) : room + Math.ceil(room / 4);
    this.footprint.measured(SLICE + POINTER * words);
  }
}
