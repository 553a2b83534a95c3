import { expect, test } from 'vitest';
import { parseManifest } from '../../src/aof/manifest.js';

const problemOf = (text) => parseManifest(Buffer.from(text, 'latin1')).problem;

// Each verdict is what redis-server does with the line.
test.each([
  ['file a seq 1 type i\n', true],
  ['\vfile "a"\fseq 1 \vtype i \f\n', true],
  ['FILE b file a seq 1x type incr other key\r\n', true],
  ['file a seq 1 type i odd \v\n', false],
  ['file ../a file a seq 1 type i\n', false],
  ['file a seq 0 type i\n', false],
  ['file a seq 1 type i', false],
  ['file "a"b seq 1 type i\n', false],
  ['file a seq 2 type i\nfile b seq 2 type i\n', false],
  ['file a seq 1 type b\nfile b seq 2 type b\n', false],
])('%j is taken: %s', (text, isTaken) => expect(problemOf(text) === undefined).toBe(isTaken));

test('a repeat is found among very many parts', () => {
  const lines = Array.from({ length: 100_000 }, (_, i) => `file ${i % 99_999} seq ${i + 1} type i\n`);
  expect(problemOf(lines.join(''))).toMatchObject({ line: 100_000, reason: 'it names a file a second time' });
});
