import { edited, replacement, type Edit } from '../../io/edits.js';
import { sliceOf, type Source } from '../../io/source.js';
import { checksumOf } from '../checksum/checksum.js';
import { CHECKSUM_SIZE, FIRST_VERSION_WITH_CHECKSUM, headerText, Opcode } from '../format.js';
import type { Segment } from './reading.js';

/** A count or a size as a snapshot stores it. */
export function storedLength(length: number | bigint): Buffer {
  if (length < 64) return Buffer.of(Number(length));
  const isWide = length >= 2 ** 32;
  const bytes = Buffer.alloc(isWide ? 9 : 5, isWide ? 0x81 : 0x80);
  if (isWide) bytes.writeBigUInt64BE(BigInt(length), 1);
  else bytes.writeUInt32BE(Number(length), 1);
  return bytes;
}

/** What turns the first `end` bytes of a source into `opening`, these segments and `ending`. */
function editsKeeping(end: number, segments: Segment[], opening: Buffer, ending: Buffer): Edit[] {
  const edits: Edit[] = [];
  let [position, pending] = [0, [opening]];
  let db: number | undefined;
  for (const segment of segments) {
    if (segment.keys > 0 && segment.db !== db)
      pending.push(Buffer.of(Opcode.selectDb), storedLength((db = segment.db)));
    if (segment.insert) pending.push(segment.insert);
    if (segment.end === segment.start) continue;
    if (pending.length > 0)
      edits.push(replacement(position, segment.start - position, Buffer.concat(pending)));
    else if (segment.start > position) edits.push({ offset: position, length: segment.start - position });
    [position, pending] = [segment.end, []];
  }
  return [...edits, replacement(position, end - position, Buffer.concat([...pending, ending]))];
}

/** The bytes of these segments, with what they insert. */
export function joined(source: Source, segments: Segment[]): Source {
  const unselected = segments.map((segment) => ({ ...segment, keys: 0 }));
  return edited(source, editsKeeping(source.size, unselected, Buffer.alloc(0), Buffer.alloc(0)));
}

/** What turns the first `end` bytes of a source into a sound snapshot of just these segments. */
export function salvageEdits(source: Source, end: number, version: number, segments: Segment[]): Edit[] {
  const header = Buffer.from(headerText(version));
  const ending = Buffer.alloc(version >= FIRST_VERSION_WITH_CHECKSUM ? 1 + CHECKSUM_SIZE : 1);
  ending[0] = Opcode.end;
  if (ending.length > 1) {
    const body = edited(sliceOf(source, 0, end), editsKeeping(end, segments, header, ending.subarray(0, 1)));
    ending.writeBigUInt64LE(checksumOf(body, 0, body.size), 1);
  }
  return editsKeeping(end, segments, header, ending);
}
