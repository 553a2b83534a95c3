import type { Source } from '../io/source.js';
import { snapshotVersion } from '../rdb/check/scan.js';
import { SnapshotDecoder } from '../rdb/decode/decoder.js';
import { DecodeFault } from '../rdb/decode/fault.js';
import { Opcode } from '../rdb/format.js';

/** What the start of a snapshot tells about the server that saved it. */
export interface Origin {
  /** Unix milliseconds. */
  savedAt: number | null;
  /** From Redis 7.4 and Valkey 8.0 on, a cluster node writes each slot's size before its keys. */
  isClusterNode: boolean;
}

const SHORT_RECORDS: number[] = [Opcode.aux, Opcode.selectDb, Opcode.sizeHint, Opcode.slotInfo];
const BEFORE_KEYS: number[] = [...SHORT_RECORDS, Opcode.functionLibrary, Opcode.moduleData];
/** A pipe can go back to its start only so far. */
const LONGEST_LOOK_AHEAD = 1 << 16;

export function originOf(source: Source | undefined): Origin {
  const origin: Origin = { savedAt: null, isClusterNode: false };
  const version = source ? snapshotVersion(source) : null;
  if (!source || version === null) return origin;
  const decoder = new SnapshotDecoder(source, version, undefined, 4096);
  const { reader } = decoder;
  const [passed, end] = source.stream ? [SHORT_RECORDS, LONGEST_LOOK_AHEAD] : [BEFORE_KEYS, Infinity];
  try {
    while (
      !origin.isClusterNode &&
      reader.offset < end &&
      reader.fill(1) &&
      passed.includes(reader.buffer[reader.position])
    ) {
      const kind = decoder.next();
      const name = kind === 'aux' ? decoder.label : null;
      if (name === 'ctime' && /^[1-9]\d{0,10}$/.test(decoder.auxValue))
        origin.savedAt = 1000 * Number(decoder.auxValue);
      origin.isClusterNode = kind === 'slots' || name === 'slot-info';
    }
  } catch (error) {
    // The pass over the keys reports it.
    if (!(error instanceof DecodeFault)) throw error;
  }
  return origin;
}
