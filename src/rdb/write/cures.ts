import { edited, replacement, type Edit } from '../../io/edits.js';
import { sliceOf, type Source } from '../../io/source.js';
import type { Feature } from '../../model/releases/features.js';
import { featureObstacle, type Server } from '../../model/releases/server.js';
import { Span } from '../../model/span.js';
import { recordsOf } from '../check/obstacles.js';
import { checksumOf } from '../checksum/checksum.js';
import { SnapshotDecoder } from '../decode/decoder.js';
import { Entries } from '../decode/entries.js';
import { unpackListpack } from '../decode/packed.js';
import { RdbReader } from '../decode/rdb-reader.js';
import { CHECKSUM_SIZE } from '../format.js';
import { lengthWidth, putLength } from './block.js';

export type SnapshotCure = 'mend-stream' | 'drop-slot-import';

/** What can be taken out of a snapshot, or put right in it, with every key and entry kept. */
export const SNAPSHOT_CURES: Partial<Record<Feature, SnapshotCure>> = {
  'dead-stream-node': 'mend-stream',
  'wrong-stream-length': 'mend-stream',
  'length-without-nodes': 'mend-stream',
  'slot-import': 'drop-slot-import',
};

/** Reads a length, and returns the edit that would make it another. */
function readEditableLength(reader: RdbReader): { value: number; setTo: (value: number) => Edit[] } {
  const start = reader.offset;
  const value = reader.length();
  const size = reader.offset - start;
  const setTo = (wanted: number): Edit[] => {
    const bytes = Buffer.alloc(lengthWidth(wanted));
    putLength(bytes, 0, wanted);
    return wanted === value ? [] : [replacement(start, size, bytes)];
  };
  return { value, setTo };
}

/** Drops the nodes that have no entry left, and counts the entries again. `reader` is at a sound stream. */
function mendStream(reader: RdbReader): Edit[] {
  const [listpack, entries] = [new Span(), new Entries()];
  const nodes = readEditableLength(reader);
  const drops: Edit[] = [];
  let live = 0;
  for (let left = nodes.value; left > 0; left--) {
    const offset = reader.offset;
    reader.skipString();
    reader.string(listpack);
    unpackListpack(listpack, entries, reader.features);
    const liveInNode = Number(entries.integer(0));
    if (liveInNode === 0) drops.push({ offset, length: reader.offset - offset });
    live += liveInNode;
  }
  return [...nodes.setTo(nodes.value - drops.length), ...drops, ...readEditableLength(reader).setTo(live)];
}

/**
 * The edits that let `server` load the whole snapshot at the start of `source`, its new checksum among them,
 * and the number of records that each cure changes. Every other byte stays.
 */
export function cureSnapshot(
  source: Source,
  version: number,
  server: Server,
): { edits: Edit[]; counts: Map<SnapshotCure, number> } {
  const decoder = new SnapshotDecoder(source, version);
  const { reader, key } = decoder;
  const valueReader = new RdbReader(source);
  const edits: Edit[] = [];
  const counts = new Map<SnapshotCure, number>();
  for (const kind of recordsOf(decoder)) {
    if (kind === 'end' && edits.length > 0 && decoder.storedChecksum) {
      const summed = reader.offset - CHECKSUM_SIZE;
      const body = edited(sliceOf(source, 0, summed), edits);
      const checksum = Buffer.alloc(CHECKSUM_SIZE);
      checksum.writeBigUInt64LE(checksumOf(body, 0, body.size));
      edits.push(replacement(summed, CHECKSUM_SIZE, checksum));
    }
    if (reader.features.size === 0) continue;
    const feature = [...reader.features].find(
      (each) => SNAPSHOT_CURES[each] && featureObstacle(server, each),
    );
    const cure = feature && SNAPSHOT_CURES[feature];
    if (!cure) continue;
    counts.set(cure, (counts.get(cure) ?? 0) + 1);
    if (cure === 'drop-slot-import') {
      edits.push({ offset: decoder.recordStart, length: reader.offset - decoder.recordStart });
    } else {
      valueReader.seek(key.valueStart);
      for (const edit of mendStream(valueReader)) edits.push(edit);
    }
  }
  return { edits, counts };
}
