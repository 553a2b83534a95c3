import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { renderTable } from '../../src/report/table.js';

async function linesOf(section) {
  const report = { status: 'done', exitCode: 0, verdict: '', findings: [], next: [] };
  const text = await renderTable({ ...report, sections: [{ title: 'T', ...section }] }, false);
  return text.trimEnd().split('\n').slice(3);
}

const NAMES = ['a', '✅✅✅✅', '❌❌❌❌', '⭐⚡❤️❤️', '👍🏽👍🏿', '日本語', 'e\u0301e\u0301', '🇩🇪🇫🇷'];
const columnOf = (line, text) => stringWidth(line.slice(0, line.indexOf(text)));

test('prints every cell whole, and the next column in line', async () => {
  const [, ...rows] = await linesOf({ head: ['K', 'N'], rows: NAMES.map((name) => [name, '7']) });
  expect(rows.map((row) => row.trim().split(/ +/))).toEqual(NAMES.map((name) => [name, '7']));
  expect(new Set(rows.map((row) => columnOf(row, '7')))).toEqual(new Set([12]));
});

test('lines up facts by their display width', async () => {
  const rows = await linesOf({ facts: NAMES.map((name) => [name, '7']) });
  expect(new Set(rows.map((row) => columnOf(row, '7')))).toEqual(new Set([12]));
});

test.each(NAMES)('wraps a long cell of %s within 80 columns, and loses nothing', async (name) => {
  const cell = `x${name.repeat(90)}`;
  const [, ...rows] = await linesOf({ head: ['K', 'N'], rows: [[cell, '7']] });
  expect(rows.join('').replace(/[ 7]/g, '')).toBe(cell);
  expect(Math.max(...rows.map(stringWidth))).toBeLessThanOrEqual(80);
});

test('wraps a numbered step under its first word', async () => {
  const rows = await linesOf({ lines: [`1. ${'word '.repeat(20)}end`, '   Loses nothing.'] });
  expect(rows.map((row) => row.slice(0, 9))).toEqual(['  1. word', '     word', '     Lose']);
});

test('keeps the order of many rows', async () => {
  const rows = Array.from({ length: 120 }, (_, index) => [String(index)]);
  expect((await linesOf({ head: ['N'], rows })).map((line) => line.trim())).toEqual(['N', ...rows.flat()]);
});
