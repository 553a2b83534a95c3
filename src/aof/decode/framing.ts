// The framing of a well-formed command that lies in a window, read several bytes at a time. Whatever is unusual
// is only noticed here; the decoder then reads it byte by byte.

import type { Command } from '../../model/command.js';

export const STAR = 0x2a;
export const DOLLAR = 0x24;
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

/** Finds the arguments of the command at `at`, if `command` has room for them. Returns where it ends, or `NOT_PLAIN`. */
export function frameCommand(view: DataView, at: number, end: number, command: Command): number {
  const { starts, ends } = command;
  const lastLine = end - LONGEST_LINE;
  if (at > lastLine) return NOT_PLAIN;
  const head = lineAt(view, at, STAR);
  const count = numberIn(head);
  if (count <= 0 || count > starts.length) return NOT_PLAIN;
  at += sizeOf(head);
  for (let index = 0; index < count; index++) {
    if (at > lastLine) return NOT_PLAIN;
    const line = lineAt(view, at, DOLLAR);
    if (line === NOT_PLAIN) return NOT_PLAIN;
    starts[index] = at += sizeOf(line);
    ends[index] = at += numberIn(line);
    if (at + 2 > end || !isLineEndAt(view, at)) return NOT_PLAIN;
    at += 2;
  }
  command.count = command.held = count;
  return at;
}
