import { Span } from '../../model/span.js';

export const HASH_SLOTS = 16384;
const [OPEN, CLOSE] = Buffer.from('{}');

const CRC16 = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** The same for a byte that has one, two or three more after it, so that four bytes take one step. */
const afterOneMore = (table: Uint16Array): Uint16Array => table.map((crc) => (crc << 8) ^ CRC16[crc >> 8]);
const BEFORE_ONE = afterOneMore(CRC16);
const BEFORE_TWO = afterOneMore(BEFORE_ONE);
const BEFORE_THREE = afterOneMore(BEFORE_TWO);

/** Points `tag` at the text between a name's first braces. False if there is none. */
export function pointAtHashTag({ buffer, start, end }: Span, tag: Span): boolean {
  let open = start;
  while (open < end && buffer[open] !== OPEN) open++;
  let close = open + 1;
  while (close < end && buffer[close] !== CLOSE) close++;
  if (close >= end || close === open + 1) return false;
  tag.point(buffer, open + 1, close);
  return true;
}

/** The slot of a hash tag, or of a name that has none. */
export function slotOfText({ buffer, start, end }: Span): number {
  let crc = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    crc =
      BEFORE_THREE[(crc >> 8) ^ buffer[at]] ^
      BEFORE_TWO[(crc & 255) ^ buffer[at + 1]] ^
      BEFORE_ONE[buffer[at + 2]] ^
      CRC16[buffer[at + 3]];
  }
  for (; at < end; at++) crc = ((crc << 8) & 0xffff) ^ CRC16[(crc >> 8) ^ buffer[at]];
  return crc & (HASH_SLOTS - 1);
}

const tag = new Span();

/** A key's cluster slot: from its hash tag, if it has one, else from all of it. */
export const hashSlot = (name: Span): number => slotOfText(pointAtHashTag(name, tag) ? tag : name);
