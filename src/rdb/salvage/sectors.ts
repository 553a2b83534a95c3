import { chunksOf, readRange, type Source } from '../../io/source.js';

/** Disks lose and replace whole sectors, and file systems whole blocks. */
export const SECTOR = 512;
export const BLOCK = 4096;
/** The longest stale stretch that thin evidence is held to show. */
export const LARGEST_BLOCK = 2 << 20;
/** How far a stale block is taken to reach from a sign of it, where nothing shows its edges. */
export const UNSEEN_REACH = 1 << 16;
const ZEROED_SECTOR = Buffer.alloc(SECTOR);
/** Random bytes show about 221 values in a sector. Text and records show far fewer. */
const NOISY = 200;

export const roundUp = (offset: number, size: number): number => Math.ceil(offset / size) * size;
export const roundDown = (offset: number, size: number): number => Math.floor(offset / size) * size;

/** Whether a multiple of `size` lies from `start` to `end`, both included. */
export const hasBoundary = (start: number, end: number, size = SECTOR): boolean =>
  roundUp(start, size) <= end;

function someSector(source: Source, start: number, end: number, test: (sector: Buffer) => boolean): boolean {
  for (const chunk of chunksOf(source, roundUp(start, SECTOR), end)) {
    for (let at = 0; at + SECTOR <= chunk.length; at += SECTOR)
      if (test(chunk.subarray(at, at + SECTOR))) return true;
  }
  return false;
}

export const holdsZeroedSector = (source: Source, start: number, end: number): boolean =>
  someSector(source, start, end, (sector) => sector[0] === 0 && sector.equals(ZEROED_SECTOR));

/** `holdsZeroedSector` for bytes at hand, which stand at `offset` in their file. */
export function hasZeroedSector(bytes: Buffer, offset: number): boolean {
  for (let at = roundUp(offset, SECTOR) - offset; at + SECTOR <= bytes.length; at += SECTOR) {
    if (bytes[at] === 0 && ZEROED_SECTOR.compare(bytes, at, at + SECTOR) === 0) return true;
  }
  return false;
}

/** Whether the bytes before `end` are zeros only because a run of zeros begins among them. */
export function endsInZeroedSector(source: Source, end: number): boolean {
  const sector = roundUp(end, SECTOR) - SECTOR;
  const isZero = (from: number, to: number): boolean =>
    from >= 0 && to <= source.size && readRange(source, from, to).every((byte) => byte === 0);
  // A sorted set may end with the 8 zeros of a score.
  return (
    isZero(sector, Math.max(end + 8, Math.min(source.size, sector + SECTOR))) || isZero(end - 24, end + 8)
  );
}

const seen = new Uint8Array(256);

function valuesIn(bytes: Buffer): number {
  let values = 0;
  seen.fill(0);
  for (let i = 0; i < bytes.length; i++) {
    values += 1 - seen[bytes[i]];
    seen[bytes[i]] = 1;
  }
  return values;
}

/** How many byte values stand in a short range and nowhere in the blocks on its sides. */
export function newValuesIn(source: Source, start: number, end: number): number {
  const sides = [readRange(source, start - BLOCK, start), readRange(source, end, end + BLOCK)];
  return valuesIn(Buffer.concat([...sides, readRange(source, start, end)])) - valuesIn(Buffer.concat(sides));
}

/** Tells sectors that hold no records at all from what is left of records. */
export class SectorJudge {
  private isFileNoisy: boolean | undefined;

  /** `sound` are ranges that are known to hold records. */
  constructor(
    private readonly source: Source,
    private readonly sound: { start: number; end: number }[],
  ) {}

  /** Whether a whole sector in the range is filled with one byte, or is noise in a file that has none. */
  holdsUnreadableSector(start: number, end: number): boolean {
    return someSector(this.source, start, end, (sector) => {
      const values = valuesIn(sector);
      return values === 1 || (values >= NOISY && !(this.isFileNoisy ??= this.sampleIsNoisy()));
    });
  }

  private sampleIsNoisy(): boolean {
    const step = Math.max(SECTOR, Math.floor(this.source.size / 512));
    let [sampled, noisy, at] = [0, 0, 0];
    for (const { start, end } of this.sound) {
      for (at = Math.max(at, start); at + SECTOR <= end; at += step, sampled++)
        if (valuesIn(readRange(this.source, at, at + SECTOR)) >= NOISY) noisy++;
    }
    return 100 * noisy > sampled;
  }
}
