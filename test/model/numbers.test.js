import { expect, test } from 'vitest';
import { formatDouble, parseDouble, setDouble } from '../../src/model/numbers.js';
import { Span } from '../../src/model/span.js';
import { seeded, times } from '../support/random.js';

const { below, chance } = seeded(1);
const digits = (count) => times(count, () => below(10)).join('');
const scores = times(50_000, () => below(10 ** (1 + below(11))) / 10 ** below(9));

test('a decimal of any length is read as JavaScript reads it', () => {
  const texts = [
    ...scores.map((score) => score.toPrecision(17)),
    ...times(50_000, () => `${chance(0.2) ? '-' : ''}${digits(below(18))}.${digits(1 + below(19))}`),
    // Halfway between two doubles, and next to it.
    ...['9007199254740993.0', '9007199254740993.001', '4503599627370496.5', '4503599627370497.5'],
    ...['0.000000000000000000', '-0.00000000000000000', '0.000000000000000001', '1234567890123456.'],
  ];
  expect(texts.filter((text) => !Object.is(parseDouble(Span.of(text)), Number(text)))).toEqual([]);
  expect(parseDouble(Span.of('1234567.1234567.123'))).toBeNaN();
});

test('a score is written alike with and without a string', () => {
  const values = [...scores, 0, -0, -1.5, 1e-6, 1e-7, 999999999.999999, 1e9, 0.1 + 0.2, Infinity];
  const span = new Span();
  expect(values.filter((value) => setDouble(span, value).latin1() !== formatDouble(value))).toEqual([]);
  expect([0.001, 1234.1234567, 12345.1234567, 1e-7].map(formatDouble)).toEqual([
    '0.001',
    '1234.1234567',
    '1.23451234567e+4',
    '1e-7',
  ]);
});
