import { isUtf8 } from 'node:buffer';
import { expect, test } from 'vitest';
import { writeJsonBytes } from '../../src/io/json-bytes.js';
import { Literal, pour } from '../../src/io/writer.js';
import { Span } from '../../src/model/span.js';
import { seeded, times } from '../support/random.js';

function written(content) {
  const chunks = [];
  pour(content, (chunk) => chunks.push(Buffer.from(chunk)));
  return Buffer.concat(chunks).toString();
}

const PIECES = [
  'a',
  'plain words',
  '"',
  '\\',
  '\n',
  '\0',
  '\x1f',
  ' ',
  '~',
  '\x7f',
  '\x85',
  'é',
  '😀',
  [0xff],
  [0xc3],
];

test('bytes of any kind, anywhere in their buffer, come back from their JSON', () => {
  const { below, pick, chance } = seeded(1);
  const some = (count) => Buffer.concat(times(count, () => Buffer.from(chance(0.7) ? 'xyz' : pick(PIECES))));
  const values = [
    ...times(5000, () => some(below(8))),
    ...[[], [0xff], [10]].map((end) => Buffer.concat([Buffer.alloc(700_000, 'a"'), Buffer.from(end)])),
  ];
  const lines = written((out) => {
    for (const value of values) {
      const before = some(below(2));
      const buffer = Buffer.concat([before, value, some(below(3))]);
      writeJsonBytes(out, new Span().point(buffer, before.length, before.length + value.length));
      out.byte(10);
    }
  }).split('\n');
  const expected = values.map((value) =>
    isUtf8(value) ? value.toString() : { base64: value.toString('base64') },
  );
  expect(lines.slice(0, -1).map((line) => JSON.parse(line))).toEqual(expected);
  expect(lines.join('')).not.toMatch(/\p{Cc}/u);
});

test('numbers and literals are written whole across the ends of chunks', () => {
  const numbers = [0, 9, 10, 99, 100, 2 ** 31 - 1, 2 ** 31, 4102444800000, Number.MAX_SAFE_INTEGER];
  const words = ['', ',', ', ', ' , ', ' or ', ' and '];
  const literals = words.map((word) => new Literal(word));
  const text = written((out) => {
    for (let i = 0; i < 300_000; i++) {
      out.natural(numbers[i % numbers.length]);
      out.literal(literals[i % words.length]);
    }
  });
  expect(
    text === times(300_000, (i) => `${numbers[i % numbers.length]}${words[i % words.length]}`).join(''),
  ).toBe(true);
});
