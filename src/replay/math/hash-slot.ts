import type { Span } from '../../model/span.js';

export const HASH_SLOTS = 16384;
const [OPEN, CLOSE] = Buffer.from('{}');

const CRC16 = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** A key's cluster slot: from the text between its first braces, if there is any, else from all of it. */
export function hashSlot({ buffer, start, end }: Span): number {
  let open = start;
  while (open < end && buffer[open] !== OPEN) open++;
  let close = open + 1;
  while (close < end && buffer[close] !== CLOSE) close++;
  const tagged = close < end && close > open + 1;
  let crc = 0;
  for (let i = tagged ? open + 1 : start; i < (tagged ? close : end); i++) {
    crc = ((crc << 8) & 0xffff) ^ CRC16[(crc >> 8) ^ buffer[i]];
  }
  return crc % HASH_SLOTS;
}
