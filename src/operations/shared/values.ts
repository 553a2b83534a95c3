import bytes from 'bytes';
import ms from 'ms';
import { Failure } from '../../model/finding.js';
import { escapeControls } from '../../model/text.js';

// Parsers for the values of options. Each takes the value itself, or the text that a person would type for it.

/** `name` is the option's, for the message. */
export type Parser<T> = (value: unknown, name: string) => T;

function describe(value: unknown): string {
  if (typeof value === 'string') return `"${escapeControls(value)}"`;
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return String(value);
  return Array.isArray(value) ? 'an array' : `a value of type ${typeof value}`;
}

/** Text may come from a flag, which has another name than the option, so its message names neither. */
export function invalid(value: unknown, name: string, what: string, examples?: string): Failure {
  const message =
    typeof value === 'string'
      ? `${describe(value)} is not ${what}.`
      : `The option ${name} is ${describe(value)}, which is not ${what}.`;
  return new Failure(
    'usage',
    message,
    examples === undefined ? {} : { advice: `Write it like ${examples}.` },
  );
}

export const flag: Parser<boolean> = (value, name) => {
  if (typeof value === 'boolean' || value === null) return value === true;
  throw new Failure('usage', `The option ${name} is ${describe(value)}, which is not true or false.`);
};

export const text: Parser<string> = (value, name) => {
  if (typeof value === 'string') return value;
  throw invalid(value, name, 'a string');
};

export function callback<T>(value: unknown, name: string): T {
  if (typeof value === 'function' || value === null) return (value ?? undefined) as T;
  throw new Failure('usage', `The option ${name} is ${describe(value)}, which is not a function.`);
}

const typed = (value: unknown): string => (typeof value === 'string' ? value.trim() : '');

/** Bytes. Units are powers of 1024. */
export const size: Parser<number> = (value, name) => {
  if (typeof value === 'number' && value >= 0) return value;
  const [, number, unit = ''] = /^(\d+(?:\.\d+)?) *(?:([kmgtp])(?:i?b)?|b)?$/i.exec(typed(value)) ?? [];
  const parsed = number === undefined ? null : bytes.parse(number + (unit && `${unit}b`));
  if (parsed === null) throw invalid(value, name, 'a size', '512, 64kb or 1.5GB');
  return parsed;
};

/** Milliseconds. Text needs a unit, since a bare number could mean anything. */
export const duration: Parser<number> = (value, name) => {
  if (typeof value === 'number' && value >= 0) return value;
  const written = typed(value);
  if (written === '0') return 0;
  if (/^[\d. ]+M$/.test(written))
    throw invalid(value, name, 'clear: M may mean minutes or months', '1m for a minute, or 30d for a month');
  const parsed = /^\d+(\.\d+)? *[a-z]+$/i.test(written) ? ms(written as ms.StringValue) : undefined;
  if (parsed === undefined) throw invalid(value, name, 'a duration', '90s, 26h or 7d');
  return parsed;
};

/** Milliseconds, forwards or backwards. */
export const signedDuration: Parser<number> = (value, name) => {
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (typeof value !== 'string') throw invalid(value, name, 'a duration', '30d or -1h');
  const magnitude = duration(value.trim().replace(/^[+-]/, ''), name);
  return value.trim().startsWith('-') ? -magnitude : magnitude;
};

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;
const YEAR_5000 = 95617584000;

/** Unix seconds. A time without a zone is UTC, as every time kvtool prints is. */
export const time: Parser<number> = (value, name) => {
  const examples = '1790000060 (Unix seconds) or 2026-09-21T14:14:20Z';
  if (value instanceof Date && value.getTime() >= 0) return value.getTime() / 1000;
  if (typeof value === 'number' ? value >= 0 : /^\d+(\.\d+)?$/.test(typed(value))) {
    if (Number(value) <= YEAR_5000) return Number(value);
    throw invalid(value, name, 'a time in seconds; it looks like milliseconds', examples);
  }
  const [, day, clock = '00:00', zone = 'Z'] = ISO_TIME.exec(typed(value)) ?? [];
  const offset = /^[zu]/i.test(zone) ? 'Z' : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const parsed = Date.parse(`${day}T${clock}${offset}`);
  // Date.parse would turn 30 February into March.
  if (Number.isNaN(parsed) || !new Date(day).toISOString().startsWith(day))
    throw invalid(value, name, 'a time', examples);
  return parsed / 1000;
};

export const count: Parser<number> = (value, name) => {
  const written = typeof value === 'number' ? String(value) : typed(value);
  if (!/^\d{1,16}$/.test(written)) throw invalid(value, name, 'a whole number', '0, 3 or 1000');
  return Number(written);
};

/** For an upper bound, which a program may lift by passing Infinity. */
export const orInfinity =
  (parse: Parser<number>): Parser<number> =>
  (value, name) =>
    value === Infinity ? value : parse(value, name);

/** A fraction from 0 to 1, typed as a percentage. */
export const share: Parser<number> = (value, name) => {
  const fraction =
    typeof value === 'number' ? value : Number(/^(\d+(?:\.\d+)?) *%$/.exec(typed(value))?.[1]) / 100;
  if (fraction >= 0 && fraction <= 1) return fraction;
  throw invalid(value, name, typeof value === 'number' ? 'a share from 0 to 1' : 'a percentage', '20%');
};

/** `what` completes "it is not …", as in "an export format". */
export const oneOf =
  <T extends string>(choices: readonly T[], what: string): Parser<T> =>
  (value, name) => {
    const choice = choices.find((each) => each === typed(value).toLowerCase());
    if (choice !== undefined) return choice;
    const { message } = invalid(value, name, what);
    throw new Failure('usage', message, { advice: `Use one of: ${choices.join(', ')}.` });
  };

/** One value stands for a list of one. */
export const listOf =
  <T>(parse: Parser<T>): Parser<T[]> =>
  (value, name) =>
    [value].flat().map((each) => parse(each, name));

/** A list whose items may also be joined with commas. */
export const commaListOf =
  <T>(parse: Parser<T>): Parser<T[]> =>
  (value, name) =>
    listOf(text)(value, name)
      .flatMap((each) => each.split(','))
      .map((each) => parse(each, name));

/** In the form of the command table: `XGROUP CREATE` becomes `xgroup|create`. */
export const commandName: Parser<string> = (value, name) => {
  const normal = text(value, name).trim().toLowerCase().replace(/\s+/, '|');
  if (normal === '') throw invalid(value, name, 'the name of a command');
  return normal;
};
