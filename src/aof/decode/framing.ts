// The framing of a well-formed command that lies in a window, read several bytes at a time. Whatever is unusual
// is only noticed here; the decoder then reads it byte by byte.

/** A line with seven digits. This much must lie in the window from where a line begins. */
export const LONGEST_LINE = 10;
export const NOT_PLAIN = -1;

const LINE_END = 0x0a0d;

/** Reads `*3\r\n` or `$12\r\n`, as `marker` says. Take the result apart with `numberIn` and `sizeOf`. */
export function lineAt(view: DataView, at: number, marker: number): number {
  const word = view.getInt32(at, true);
  let number = ((word >> 8) & 255) - 48;
  if ((word & 255) !== marker || number >>> 0 > 9) return NOT_PLAIN;
  if (word >> 16 === LINE_END) return (number << 4) | 4;
  let size = 2;
  for (let digit = ((word >> 16) & 255) - 48; digit >>> 0 <= 9 && size < LONGEST_LINE - 2;) {
    number = number * 10 + digit;
    digit = view.getUint8(at + ++size) - 48;
  }
  return isLineEndAt(view, at + size) ? (number << 4) | (size + 2) : NOT_PLAIN;
}

export const numberIn = (line: number): number => line >> 4;
export const sizeOf = (line: number): number => line & 15;

export const isLineEndAt = (view: DataView, at: number): boolean => view.getUint16(at, true) === LINE_END;
