import { createRequire } from 'node:module';
import type bytesLibrary from 'bytes';
import type msLibrary from 'ms';
import { Failure } from '../model/finding.js';

// Parsers for what people type after a flag.

const require = createRequire(import.meta.url);

const invalid = (text: string, what: string, examples: string): Failure =>
  new Failure('usage', `"${text}" is not ${what}.`, { advice: `Write it like ${examples}.` });

/** Bytes. Units are powers of 1024. */
export function parseSize(text: string): number {
  const [, number, unit = ''] = /^(\d+(?:\.\d+)?) *(?:([kmgtp])(?:i?b)?|b)?$/i.exec(text.trim()) ?? [];
  const size =
    number === undefined
      ? null
      : (require('bytes') as typeof bytesLibrary).parse(number + (unit && `${unit}b`));
  if (size === null) throw invalid(text, 'a size', '512, 64kb or 1.5GB');
  return size;
}

/** Milliseconds. A unit is required, since a bare number could mean anything. */
export function parseDuration(text: string): number {
  if (text.trim() === '0') return 0;
  const hasUnit = /^\d+(\.\d+)? *[a-z]+$/i.test(text.trim());
  const duration = hasUnit
    ? (require('ms') as typeof msLibrary)(text.trim() as msLibrary.StringValue)
    : undefined;
  if (duration === undefined) throw invalid(text, 'a duration', '90s, 26h or 7d');
  return duration;
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;
const YEAR_5000 = 95617584000;

/** Unix seconds. A time without a zone is UTC, as every time kvtool prints is. */
export function parseTime(text: string): number {
  const examples = '1790000060 (Unix seconds) or 2026-09-21T14:14:20Z';
  if (/^\d+(\.\d+)?$/.test(text.trim())) {
    if (Number(text) > YEAR_5000)
      throw invalid(text, 'a time in seconds; it looks like milliseconds', examples);
    return Number(text);
  }
  const [, day, clock = '00:00', zone = 'Z'] = ISO_TIME.exec(text.trim()) ?? [];
  const offset = /^[zu]/i.test(zone) ? 'Z' : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const time = Date.parse(`${day}T${clock}${offset}`);
  // Date.parse would turn 30 February into March.
  if (Number.isNaN(time) || !new Date(day).toISOString().startsWith(day))
    throw invalid(text, 'a time', examples);
  return time / 1000;
}

export function parseCount(text: string): number {
  if (!/^\d{1,15}$/.test(text.trim())) throw invalid(text, 'a whole number', '0, 3 or 1000');
  return Number(text);
}

/** A fraction from 0 to 1. */
export function parsePercentage(text: string): number {
  const percent = Number(/^(\d+(?:\.\d+)?) *%$/.exec(text.trim())?.[1]);
  if (!(percent <= 100)) throw invalid(text, 'a percentage', '20%');
  return percent / 100;
}

/** For a flag that may be given several times. */
export function repeated<T>(parse: (text: string) => T): (text: string, earlier: T[] | undefined) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export const asTyped = (text: string): string => text;
