import { readFileSync } from 'node:fs';
import { fixture } from '../support/files.js';
import { A, B, BASE, C, FIRST, MANIFEST, SECOND, text, TORN } from './scenarios.js';

// An input for each command that changes files in place, with its flags.

const SNAPSHOT = readFileSync(fixture('small', 'dump.rdb'));
const flipped = Buffer.from(SNAPSHOT);
flipped[flipped.length >> 1] ^= 4;

const multiPart = (first, second) => ({
  [BASE]: A,
  [FIRST]: first,
  [SECOND]: second,
  [MANIFEST]: `file ${BASE} seq 1 type b\nfile ${FIRST} seq 1 type i\nfile ${SECOND} seq 2 type i\n`,
});
const GARBLED = multiPart(`${B}garbage\r\n${C.repeat(8)}`, text('SET d 4'));
const FLUSHED = multiPart(B + text('FLUSHALL') + C, text('SET d 4'));

export const REPAIRS = {
  'check-aof --fix of a torn end': { args: ['check-aof', '--fix'], files: { 'appendonly.aof': A + TORN } },
  'check-aof --fix across parts': { args: ['check-aof', '--fix'], files: GARBLED },
  'check-aof --fix of an empty manifest': {
    args: ['check-aof', '--fix'],
    files: { ...multiPart(B, C), [MANIFEST]: '' },
  },
  'check-aof --salvage': { args: ['check-aof', '--salvage'], files: GARBLED },
  'check-rdb --fix': { args: ['check-rdb', '--fix'], files: { 'dump.rdb': flipped } },
  'check-rdb --salvage': {
    args: ['check-rdb', '--salvage'],
    files: { 'dump.rdb': SNAPSHOT.subarray(0, 2000) },
  },
  'undo-flushall': { args: ['undo-flushall'], files: FLUSHED },
  'undo-flushall --keep-later-writes': { args: ['undo-flushall', '--keep-later-writes'], files: FLUSHED },
};
