// Finds the readable nodes of a list or a stream. Each is a packed block that shows by itself whether it is sound.
import { chunksOf, type Source } from '../../../io/source.js';
import { Span } from '../../../model/span.js';
import { Entries } from '../../decode/entries.js';
import { DecodeFault } from '../../decode/fault.js';
import { unpackListpack, unpackZiplist } from '../../decode/packed.js';
import { RdbReader } from '../../decode/rdb-reader.js';
import { LAYOUTS, type Layout } from '../../format.js';
import { holdsZeroedSector } from '../sectors.js';
import type { ElementRun } from './element-runs.js';
import type { Count } from './members.js';

const PLAIN_NODE = 1;
export const PACKED_NODE = 2;
const ID_SIZE = 16;
const COMPRESSED = 0xc3;
/** Enough to see a node's start and its packed block's. */
const LOOK = 32;
/** Servers close a node at 8 KB unless told otherwise. Only a search is held to this. */
const LARGEST_SOUGHT = 1 << 22;

export const hasNodes = (layout: Layout): boolean =>
  layout.type === 'stream' || layout === LAYOUTS.quicklist || layout === LAYOUTS['quicklist-ziplist'];

/** Milliseconds and sequence. */
export type EntryId = [bigint, bigint];

export interface NodeRun extends ElementRun {
  /** The elements or live entries in its nodes. */
  elements: number;
  /** In a stream, its first node's id and its last entry's. */
  firstId: EntryId;
  lastId: EntryId;
  /** The hole before it is just one node, whose lengths still lead to this run. */
  isInStep: boolean;
}

type Node = Pick<NodeRun, 'end' | 'elements' | 'firstId' | 'lastId'> & { isSound: boolean };

const NO_ID: EntryId = [0n, 0n];

export class NodeWalker {
  private readonly reader: RdbReader;
  private readonly reach: Source & { size: number };
  private readonly packed = new Span();
  private readonly entries = new Entries();

  constructor(
    private readonly source: Source,
    private readonly layout: Layout,
  ) {
    this.reach = { name: source.name, size: source.size, read: (...range) => source.read(...range) };
    this.reader = new RdbReader(this.reach, 1 << 16);
  }

  runs({ count, end: first }: Count): NodeRun[] {
    const runs: NodeRun[] = [];
    let [start, left, isInStep]: [number | null, number, boolean] = [first, count, true];
    while (start !== null && left > 0) {
      const run: NodeRun = {
        start,
        end: start,
        count: 0,
        elements: 0,
        firstId: NO_ID,
        lastId: NO_ID,
        isInStep,
      };
      let node = this.read(start, Infinity);
      for (; node?.isSound && run.count < left; node = this.read(node.end, Infinity)) {
        if (run.count++ === 0) run.firstId = node.firstId;
        Object.assign(run, { end: node.end, lastId: node.lastId, elements: run.elements + node.elements });
      }
      runs.push(run);
      left -= run.count;
      start = this.search(run.end + 1);
      isInStep = node?.end === start;
    }
    return runs;
  }

  private search(from: number): number | null {
    const { source } = this;
    let position = from;
    for (const chunk of chunksOf(source, from)) {
      for (let i = 0; i < chunk.length; i++) {
        const mayBegin = i + LOOK > chunk.length || this.mayBegin(chunk, i);
        if (mayBegin && this.read(position + i, LARGEST_SOUGHT, true)?.isSound) return position + i;
      }
      position += chunk.length;
    }
    return null;
  }

  private mayBegin(bytes: Buffer, start: number): boolean {
    let at = start;
    if (this.layout === LAYOUTS.quicklist && bytes[at++] !== PACKED_NODE) return false;
    if (this.layout.type === 'stream' && bytes[(at += 1 + ID_SIZE) - 1 - ID_SIZE] !== ID_SIZE) return false;
    const first = bytes[at];
    if (first === COMPRESSED) return bytes[at + 1] <= 0x80;
    // A packed block begins with its own size.
    if (first < 64) return first > 0 && bytes.readUInt32LE(at + 1) === first;
    if (first < 128) return bytes.readUInt32LE(at + 2) === (bytes.readUInt16BE(at) & 0x3fff);
    return first === 0x80 && bytes.readUInt32LE(at + 5) === bytes.readUInt32BE(at + 1);
  }

  /** Null if not even the node's end can be told. */
  private read(start: number, longest: number, mustBePacked = false): Node | null {
    const { reader, source } = this;
    this.reach.size = Math.min(source.size, start + longest);
    reader.seek(start);
    reader.problem = undefined;
    try {
      const node = this.layout.type === 'stream' ? this.readStreamNode() : this.readListNode(mustBePacked);
      return node && { ...node, isSound: node.isSound && !holdsZeroedSector(source, start, node.end) };
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
      return null;
    }
  }

  private unpack(): boolean {
    const { reader, packed, entries } = this;
    const unpack = this.layout === LAYOUTS['quicklist-ziplist'] ? unpackZiplist : unpackListpack;
    return (
      reader.string(packed) && unpack(packed, entries, reader.features) === undefined && entries.count > 0
    );
  }

  private readListNode(mustBePacked: boolean): Node | null {
    const { reader } = this;
    const container = this.layout === LAYOUTS.quicklist ? reader.length() : PACKED_NODE;
    const ids = { firstId: NO_ID, lastId: NO_ID };
    if (container === PACKED_NODE) {
      const isSound = this.unpack();
      return { ...ids, end: reader.offset, elements: this.entries.count, isSound };
    }
    if (container !== PLAIN_NODE || mustBePacked || reader.atZeros(1)) return null;
    // A plain node is one large element, and only what follows bears its length out.
    reader.skipString();
    const isFollowed = !reader.fill(1) || [PLAIN_NODE, PACKED_NODE].includes(reader.buffer[reader.position]);
    return { ...ids, end: reader.offset, elements: 1, isSound: isFollowed && reader.problem === undefined };
  }

  private readStreamNode(): Node | null {
    const { reader, entries } = this;
    if (reader.length() !== ID_SIZE) return null;
    const at = reader.advance(ID_SIZE);
    const firstId: EntryId = [reader.buffer.readBigUInt64BE(at), reader.buffer.readBigUInt64BE(at + 8)];
    const unsound = (): Node => ({
      end: reader.offset,
      elements: 0,
      firstId,
      lastId: firstId,
      isSound: false,
    });
    if (!this.unpack()) return unsound();
    const integer = (index: number): number =>
      index >= 0 && index < entries.count && entries.isInteger(index) ? Number(entries.integer(index)) : NaN;
    // An entry ends with the number of its items, so the last one is found from the back.
    const last = entries.count - 1 - integer(entries.count - 1);
    if (!(integer(0) >= 0) || Number.isNaN(integer(last + 1) + integer(last + 2))) return unsound();
    const offsetBy = (part: 0 | 1): bigint =>
      BigInt.asUintN(64, firstId[part] + BigInt(entries.integer(last + 1 + part)));
    return {
      end: reader.offset,
      elements: integer(0),
      firstId,
      lastId: [offsetBy(0), offsetBy(1)],
      isSound: true,
    };
  }
}
