import { commandName, displayName } from '../aof/command-names.js';
import type { Command } from '../model/command.js';
import { parseDouble, type Int64 } from '../model/numbers.js';
import { Span } from '../model/span.js';
import type { Release } from '../model/target.js';
import { quoted } from '../model/text.js';
import type { WriterGuess } from './api.js';
import { CommandError, syntaxError, UnknownForm } from './errors.js';
import { addInt64, checkedInt64, parseInteger } from './math/integers.js';
import { hashOf } from './store/bytes.js';
import type { Key } from './store/key.js';
import type { Database, Keyspace } from './store/keyspace.js';

export type Handler = (call: Call) => void;
/** By the names of the command table. */
export type Handlers = Record<string, Handler>;

export const TIME_UNITS = ['pxat', 'px', 'exat', 'ex'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)(?:p([+-]?\d+))?$/i;
const WORD = /^(?!(nan|inf|infinity)$)[a-z][\w-]*$/i;
export const FIRST_LETTER = 65;
const REUSED_SPANS = 64;
const LARGEST_DB = 2 ** 31 - 1;
/** At least "\r\n$1\r\n" stands between two arguments; a packed item needs two bytes of its own. */
const FRAMING_BYTES = 4;

/** Reads a number as C does, in hexadecimal too. NaN if the text is none. */
export function parseFloatingPoint(text: Span): number {
  const value = parseDouble(text);
  if (!Number.isNaN(value) || text.length > 128) return value;
  const [, sign, whole, fraction, exponent = 0] = HEXADECIMAL.exec(text.latin1()) ?? [];
  if (sign === undefined) return NaN;
  return Number(`${sign}1`) * Number(`0x${whole}${fraction}`) * 2 ** (Number(exponent) - 4 * fraction.length);
}

/** The command being applied, and all that a handler may use. Reading an argument that is wrong fails it. */
export class Call {
  command!: Command;
  db!: Database;
  /** Of argument 1. */
  firstKeyHash = 0;
  /** The release of the server that wrote this part of the log, as far as is known; Valkey counts as 7.2. */
  release: Release = 0;
  isReleaseGuessed = false;
  /** The name of the part being played. */
  file = '';
  /** The first ZRANGESTORE whose result rests on that guess. */
  guessInStoredRange: WriterGuess | null = null;
  private guessCount = 0;
  private readonly spans = Array.from({ length: REUSED_SPANS }, () => new Span());

  constructor(
    readonly keyspace: Keyspace,
    /** Unix milliseconds. */
    readonly now: number,
    readonly dropsModule: (name: string) => boolean,
  ) {}

  get count(): number {
    return this.command.count;
  }

  get hasGuessed(): boolean {
    return this.guessCount > 0;
  }

  /** For a handler whose result would be another under another release. Null if the release is known. */
  guess(): WriterGuess | null {
    if (!this.isReleaseGuessed) return null;
    const { command, file, release } = this;
    const name = displayName(commandName(command));
    return { name, file, offset: command.offset, assumed: release, ordinal: this.guessCount++ };
  }

  /** Borrowed, and the same object each time that it is asked for. */
  arg(index: number): Span {
    const { command } = this;
    if (index >= command.count) throw syntaxError();
    const span = index < REUSED_SPANS ? this.spans[index] : new Span();
    if (span.buffer !== command.buffer) span.buffer = command.buffer;
    span.start = command.starts[index];
    span.end = command.ends[index];
    return span;
  }

  /** The arguments from `from` up to, but not including, `to`. */
  args(from: number, to = this.count): Span[] {
    this.keyspace.records.memory.needHeap(64 * (to - from));
    const spans: Span[] = [];
    for (let i = from; i < to; i++) spans.push(this.arg(i));
    return spans;
  }

  text(index: number): string {
    return this.arg(index).latin1();
  }

  key(index: number): Key {
    const name = this.arg(index);
    return this.db.key(name, index === 1 ? this.firstKeyHash : hashOf(name));
  }

  /** See `Database.draft`. */
  draft(index: number): Key {
    return this.db.draft(this.arg(index));
  }

  is(index: number, lowerCaseWord: string): boolean {
    return this.command.is(index, lowerCaseWord);
  }

  /** Which of the words the argument is, if any. */
  among<T extends string>(index: number, words: readonly T[]): T | null {
    for (let i = 0; i < words.length; i++) if (this.command.is(index, words[i])) return words[i];
    return null;
  }

  oneOf<T extends string>(index: number, words: readonly T[]): T {
    const word = this.among(index, words);
    if (word === null) throw this.unknownOption(index);
    return word;
  }

  unknownOption(index: number): UnknownForm {
    return new UnknownForm(index, `kvtool does not know its option ${quoted(this.arg(index).view(), 32)}`);
  }

  /** For a place where a number or an id is due, and where another server may have put an option before it. */
  requireNoWord(index: number): void {
    if (index >= this.count || this.command.buffer[this.command.starts[index]] < FIRST_LETTER) return;
    if (WORD.test(this.command.word(index))) throw this.unknownOption(index);
  }

  /** The command must have no more than `count` arguments, its name included. */
  requireAtMost(count: number): void {
    if (this.count > count) throw this.unknownOption(count);
  }

  /** The arguments from `index` on must come in whole groups of `size`, and there must be one. */
  requireGroups(index: number, size: number): void {
    if (index >= this.count) throw syntaxError();
    if ((this.count - index) % size !== 0) throw new UnknownForm(index);
  }

  /** About how many bytes the arguments from `index` on take when packed. */
  bytesFrom(index: number): number {
    const { starts, ends, count } = this.command;
    return ends[count - 1] - starts[index] - FRAMING_BYTES * (count - index - 1) + 2;
  }

  integer(index: number): Int64 {
    const value = parseInteger(this.arg(index));
    if (value === null) throw new CommandError('an argument is not an integer');
    return value;
  }

  /** A position or a count: rounded beyond 2^53, where that makes no difference. */
  number(index: number, least = -Infinity, most = Infinity): number {
    const value = Number(this.integer(index));
    if (value < least || value > most) throw new CommandError('an argument is out of range');
    return value;
  }

  double(index: number): number {
    const value = parseFloatingPoint(this.arg(index));
    if (Number.isNaN(value)) throw new CommandError('an argument is not a number');
    return value;
  }

  databaseNumber(index: number): number {
    return this.number(index, 0, LARGEST_DB);
  }

  /** As Unix milliseconds. */
  time(index: number, unit: TimeUnit, least = -Infinity): Int64 {
    const given = this.integer(index);
    let time = unit === 'ex' || unit === 'exat' ? checkedInt64(1000n * BigInt(given)) : given;
    if (time !== null && (unit === 'ex' || unit === 'px')) time = addInt64(time, this.now);
    if (time === null || given < least) throw new CommandError('the expiry time is invalid');
    return time;
  }

  /** Two inclusive indexes, which count from the end if negative, as a start and an exclusive end. */
  indexRange(index: number, length: number): [number, number] {
    const [first, last] = [this.number(index), this.number(index + 1)];
    const from = Math.min(length, Math.max(0, first < 0 ? first + length : first));
    return [from, Math.max(from, Math.min(length, 1 + (last < 0 ? last + length : last)))];
  }
}
