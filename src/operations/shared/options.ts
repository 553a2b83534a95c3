import { Failure } from '../../model/finding.js';
import { callback, invalid, type Parser } from './values.js';

// Options are checked here, once, whether they come from the command line or from a program.

/** A parser for each option, so that a new option without one does not compile. */
export type OptionSchema<Options> = { [Name in keyof Options]-?: Parser<NonNullable<Options[Name]>> };

type Spelled<Value> = Value extends number
  ? Value | string
  : Value extends number[]
    ? (number | string)[] | string
    : Value extends unknown[] | string | boolean | undefined | ((...args: never[]) => unknown)
      ? Value
      : GivenOptions<Value>;

/** Options as a caller may give them: a number may also be spelt as on the command line, such as `'64kb'`. */
export type GivenOptions<Options> = { [Name in keyof Options]: Spelled<Options[Name]> };

const squeezed = (name: string): string => name.toLowerCase().replace(/[-_]|s$/g, '');

/** One letter added, dropped or replaced, or two neighbours swapped. */
function isOneSlipAway(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const restsMatch = (skipA: number, skipB: number): boolean => a.slice(at + skipA) === b.slice(at + skipB);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at] && restsMatch(2, 2);
  return restsMatch(1, 0) || restsMatch(0, 1) || restsMatch(1, 1) || isSwap;
}

/** Shorter names are one slip away from too many other words. */
const SHORTEST_NAME_WITH_SLIPS = 5;

function meantOption(
  name: string,
  value: unknown,
  schema: Record<string, Parser<unknown>>,
): string | undefined {
  const given = squeezed(name);
  return Object.keys(schema).find((option) => {
    const real = squeezed(option);
    // `write` is a function and `writer` is not, so neither is a slip for the other.
    const isAlike = (schema[option] === callback) === (typeof value === 'function');
    return (
      real === given || (isAlike && real.length >= SHORTEST_NAME_WITH_SLIPS && isOneSlipAway(given, real))
    );
  });
}

/** A misspelt option would switch its guard off, so it is refused. Other unknown properties are left out. */
export function parseOptions<Options>(
  given: unknown,
  schema: OptionSchema<Options>,
  name = 'options',
): Options {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw invalid(given, name, 'an object');
  const parsers = schema as Record<string, Parser<unknown>>;
  const values = given as Record<string, unknown>;
  for (const [unknown, value] of Object.entries(values)) {
    const meant =
      value !== undefined && !Object.hasOwn(parsers, unknown) && meantOption(unknown, value, parsers);
    if (meant)
      throw new Failure('usage', `There is no option ${unknown}.`, { advice: `Did you mean ${meant}?` });
  }
  const present = Object.keys(parsers).filter((option) => values[option] !== undefined);
  return Object.fromEntries(
    present.map((option) => [option, parsers[option](values[option], option)]),
  ) as Options;
}

/** An option that is itself a set of options. */
export const nested =
  <Options>(schema: OptionSchema<Options>): Parser<Options> =>
  (value, name) =>
    parseOptions(value, schema, name);
