import { expect, test } from 'vitest';
import { CsvTable } from '../../../src/dataset/export/csv-table.js';
import { Writer } from '../../../src/io/writer.js';
import { Span } from '../../../src/model/span.js';
import { times } from '../../support/random.js';
import { exportedBytes, logOf } from './exported.js';

const csvOf = async (...commands) => String(await exportedBytes(logOf(...commands), { format: 'csv' }));
const HEAD = 'db,key,type,size,elements,expires_at,key_encoding\n';

test('a row for each key, with type, size and expiry', async () => {
  expect(await csvOf('SET s hello PXAT 4102444800000', 'SELECT 2', 'HSET h f vv g w')).toBe(
    `${HEAD}0,s,string,5,1,2100-01-01T00:00:00Z,text\n2,h,hash,5,2,,text\n`,
  );
  expect(await csvOf()).toBe(HEAD);
  expect((await csvOf(...times(2500, (i) => `SET k${i} v`))).match(/\n/g)).toHaveLength(2501);
});

test.each([
  ['=1+1', "'=1+1", 'text'],
  ['+cmd', "'+cmd", 'text'],
  ['-2', "'-2", 'text'],
  ['@SUM(A1)', "'@SUM(A1)", 'text'],
  ['\t=1', '"\'\t=1"', 'text'],
  ['\r=1', '"\'\r=1"', 'text'],
  ['a;=1', '"a;=1"', 'text'],
  ['a,"b"\n=1', '"a,""b""\n=1"', 'text'],
  ['\x1b[2J', '\\x1b[2J', 'escaped'],
  [Buffer.of(0x3d, 0xff), "'=\\xff", 'escaped'],
])('the key %j cannot start a formula, a cell or a row', async (key, cell, encoding) => {
  expect(await csvOf(['SET', key, 'v'])).toBe(`${HEAD}0,${cell},string,1,1,,${encoding}\n`);
});

test('a row that goes out as bytes is the row that the library writes', () => {
  const tableOf = (...names) => {
    const chunks = [];
    const out = new Writer((chunk) => chunks.push(Buffer.from(chunk)), 1024);
    const table = new CsvTable(out, []);
    for (const name of names) table.add(0, Span.of(name), []);
    table.flush();
    out.flush();
    return String(Buffer.concat(chunks));
  };
  for (let at = 0; at < 9; at++) {
    const names = times(256, (byte) => Buffer.from('abcdefghi').fill(byte, at, at + 1));
    // After a row that needs quoting, the next ones go through the library too.
    const quoted = names.map((name) => tableOf(',', name).replace('0,",",text\n', ''));
    expect(names.map((name) => tableOf(name))).toEqual(quoted);
  }
});
