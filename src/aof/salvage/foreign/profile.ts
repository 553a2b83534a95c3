import type { Source } from '../../../io/source.js';
import type { Command } from '../../../model/command.js';
import type { LogCursor } from '../../decode/cursor.js';
import { readRun, type Run } from './breaks.js';

const MOST_SHAPES = 1024;
const LONGEST_PREFIX = 32;
const MILLISECONDS = /^\d{13}(?=$|-\d+$)/;
const TIMED_COMMANDS = new Set(['set', 'pexpireat', 'hpexpireat', 'xadd', 'zadd']);
/** The shape under which timestamp annotations keep their clock. */
const ANNOTATION = 0;
const FEWEST_READINGS = 8;

/** The times that commands of one shape carry, such as the expiry of `SET session:* … PXAT`. */
interface Clock {
  latest: number;
  readings: number;
  stepsBack: number;
  last: number;
}

const isLetter = (byte: number): boolean => (byte | 32) >= 97 && (byte | 32) <= 122;

/** A hash of the command and of the word that its key begins with. Null for SELECT, MULTI and the like. */
function shapeOf(command: Command): number | null {
  const { spec, buffer, starts, ends } = command;
  if (spec && spec.role !== 'write') return spec.role === 'flush' ? spec.id + 1 : null;
  let hash = (spec?.id ?? -2) + 1;
  if (command.held < 2) return hash;
  const end = Math.min(ends[1], starts[1] + LONGEST_PREFIX);
  let [word, isHex] = [hash, true];
  for (let at = starts[1]; at < end && isLetter(buffer[at]); at++) {
    word = (Math.imul(word, 31) + buffer[at]) | 0;
    isHex &&= (buffer[at] | 32) <= 102;
  }
  // The first letters of a UUID or a digest are no word.
  if (!isHex) hash = word;
  return hash;
}

function timeIn(command: Command): number | null {
  if (!TIMED_COMMANDS.has(command.spec?.name ?? '')) return null;
  for (let index = 2; index < Math.min(command.held, 8); index++) {
    const length = command.ends[index] - command.starts[index];
    const match = length >= 13 && length <= 20 ? MILLISECONDS.exec(command.latin1(index)) : null;
    if (match) return Number(match[0]);
  }
  return null;
}

/** What a command or an annotation says about the log that it came from. */
export interface Trait {
  shape: number;
  isCommand: boolean;
  time: number | null;
}

export function traitOf({ command, decoder }: LogCursor, isCommand: boolean): Trait | null {
  if (!isCommand) return { shape: ANNOTATION, isCommand, time: decoder.timestamp };
  const shape = shapeOf(command);
  return shape === null ? null : { shape, isCommand, time: timeIn(command) };
}

/** What the commands of a run are like: their shapes, and the times in them. */
export class Profile {
  readonly shapes = new Map<number, number>();
  readonly clocks = new Map<number, Clock>();
  commands = 0;
  private unlisted = 0;

  static of(source: Source, run: Run): Profile {
    const profile = new Profile();
    readRun(source, run, (cursor, isCommand) => {
      const trait = traitOf(cursor, isCommand);
      if (trait && cursor.command.endOffset <= run.end) profile.add(trait);
    });
    return profile;
  }

  add({ shape, isCommand, time }: Trait): void {
    if (isCommand) {
      const count = this.shapes.get(shape) ?? 0;
      this.commands++;
      if (count === 0 && this.shapes.size === MOST_SHAPES) return void this.unlisted++;
      this.shapes.set(shape, count + 1);
    }
    if (time === null) return;
    const clock = this.clocks.get(shape) ?? { latest: time, readings: 0, stepsBack: 0, last: time };
    clock.readings++;
    if (time < clock.last) clock.stepsBack++;
    clock.latest = Math.max(clock.latest, (clock.last = time));
    this.clocks.set(shape, clock);
  }

  /** Whether a command of a new shape would be a surprise. The share of shapes seen once estimates its chance. */
  get isSettled(): boolean {
    let seenOnce = this.unlisted + 1;
    for (const count of this.shapes.values()) if (count === 1) seenOnce++;
    return seenOnce <= 0.1 * this.commands;
  }

  /** The latest time of a shape, if its times go forward. Expiries with a random part do not. */
  latestTime(shape: number): number | null {
    const clock = this.clocks.get(shape);
    if (!clock) return null;
    const { readings, stepsBack, latest } = clock;
    const goesForward = shape === ANNOTATION || (readings >= FEWEST_READINGS && stepsBack <= readings / 20);
    return goesForward ? latest : null;
  }
}
