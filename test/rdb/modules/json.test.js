import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { diff } from '../../../src/operations/diff/index.js';
import { exportDataset } from '../../../src/operations/export/index.js';
import { inWords } from '../../operations/diff/changes.js';
import { exported, exportedBytes, fileOf } from '../../operations/export/exported.js';
import { codesOf, kvtool } from '../../support/cli.js';
import { fixture } from '../../support/files.js';
import * as b from '../build.js';
import {
  dragonflySnapshot,
  jsonCbor,
  jsonNodes,
  jsonText,
  jsonWithIndex,
  moduleKey,
  moduleValue,
} from './build.js';

const holding = (value) => fileOf(b.snapshot([moduleKey('k', value)]));
/** As text, since JSON.parse would round the numbers. */
const decodedText = async (path, options) =>
  /"decoded":(.*),"payload":/s.exec(await exportedBytes(path, options))?.[1];
const between = async (first, second) => inWords((await diff(holding(first), holding(second))).result);

describe('export', () => {
  const answers = JSON.parse(readFileSync(fixture('modules', 'valkey-json.expected.json')));
  test.each(Object.keys(answers))('gives %s as valkey-json itself does', async (key) => {
    const text = await decodedText(fixture('modules', 'valkey-json.rdb'), { keys: [key] });
    expect(text).toBe(answers[key].replace('\\u001F', '\\u001f'));
  });

  // Most of these are examples of RFC 8949.
  test.each([
    ['17', '23'],
    ['1903e8', '1000'],
    ['1bffffffffffffffff', '18446744073709551615'],
    ['3863', '-100'],
    ['3b7fffffffffffffff', '-9223372036854775808'],
    ['f98000', '-0.0'],
    ['f93c00', '1.0'],
    ['f97bff', '65504.0'],
    ['f90001', '5.960464477539063e-8'],
    ['fa47c35000', '100000.0'],
    ['fb3ff199999999999a', '1.1'],
    ['fb7e37e43c8800759c', '1e+300'],
    ['83f4f5f6', '[false,true,null]'],
    ['62225c', '"\\"\\\\"'],
    ['64f0908591', '"𐅑"'],
    ['82a080', '[{},[]]'],
    ['a26161016162820203', '{"a":1,"b":[2,3]}'],
    ['d8404200ff', '[0,255]'],
    ['d84842ff7f', '[-1,127]'],
    ['d8454201ff', '[65281]'],
    ['d84d4201ff', '[-255]'],
    ['d84644ffffffff', '[4294967295]'],
    ['d84e44feffffff', '[-2]'],
    ['d847480100000000002000', '[9007199254740993]'],
    ['d84f480000000000000080', '[-9223372036854775808]'],
    ['d85444003e00c4', '[1.5,-4.0]'],
    ['d85544cdcccc3d', '[0.10000000149011612]'],
    ['d856489a9999999999f13f', '[1.1]'],
    ['da0001000042c03f', '[1.5]'],
  ])('reads the CBOR %s as %s', async (hex, text) => {
    expect(await decodedText(holding(jsonCbor(hex)))).toBe(text);
  });

  test('keeps a document on one line, safe for a terminal, beside its payload', async () => {
    const value = jsonText(' {\n"a" : [ 1 ,\r\n"\u009b\\u001b" ] }\t');
    expect(await decodedText(holding(value))).toBe('{"a":[1,"\\u009b\\u001b"]}');
    expect((await exported(holding(value)))[0].value.payload.base64).toBe(value.toString('base64'));
  });
});

describe('diff', () => {
  test('finds one document the same in every encoding', async () => {
    const text = '{"n":-9007199254740993,"x":[1.5,true,null],"s":"é"}';
    const others = [
      holding(jsonText('{ "s": "\\u00e9", "x": [15e-1, true, null], "n": -9007199254740993.0 }')),
      holding(jsonNodes({ x: [1.5, true, null], n: -9007199254740993n, s: 'é' })),
      holding(jsonWithIndex(text)),
      holding(jsonCbor('a3617362c3a9616e3b0020000000000000617883f93e00f5f6')),
      fileOf(dragonflySnapshot('k', text)),
    ];
    for (const other of others) {
      const report = await diff(holding(jsonText(text)), other);
      expect([report.status, report.findings]).toEqual(['identical', []]);
    }
  });

  test.each([
    ['{"a":{"b":[1,2]}}', '{"a":{"b":[1,3]}}', 'changed json-path $.a.b[1]'],
    ['[1,2]', '[2,1]', 'changed json-path $[0], changed json-path $[1]'],
    ['9007199254740993', '9007199254740992', 'changed json-path $'],
    ['0.1', '0.10000000000000001', 'changed json-path $'],
    ['1e400', '1e401', 'changed json-path $'],
    ['[1]', '["1"]', 'changed json-path $[0]'],
    ['{"a":[]}', '{"a":{}}', 'changed json-path $.a'],
    ['{"a":null}', '{"b":null}', 'added json-path $.b, removed json-path $.a'],
    ['{"a.b":1}', '{"a":{"b":1}}', 'added json-path $.a.b, removed json-path $["a.b"]'],
    ['{"0":1}', '[1]', 'added json-path $[0], removed json-path $["0"]'],
  ])('names the path between %s and %s', async (first, second, words) => {
    expect(await between(jsonText(first), jsonText(second))).toBe(`changed k value, ${words}`);
  });

  test.each([
    ['100', '1e2'],
    ['0', '-0.0e5'],
    ['0.00012', '12E-5'],
    ['1e21', '1000000000000000000000'],
    ['1e19', '10000000000000000000'],
  ])('takes %s and %s for one number', async (first, second) =>
    expect(await between(jsonText(first), jsonText(second))).toBe(''),
  );

  test('tells long names apart by their ends', async () => {
    const under = (first, second) =>
      jsonText(JSON.stringify({ ['é'.repeat(300) + first]: [1], ['é'.repeat(300) + second]: [2] }));
    expect(await between(under('a', 'b'), under('b', 'a'))).toMatch(
      /^changed k value(, changed json-path \$\["é+\.\.\.\w{32}\[0\]){2}$/,
    );
  });

  test('prints the path and both values', () => {
    const paths = ['{"user":{"name":"Ann\\u001b"}}', '{"user":{"name":7}}'].map((text) =>
      holding(jsonText(text)),
    );
    expect(kvtool(['diff', ...paths]).out).toContain('~ $.user.name: "Ann\\x1b" -> 7');
  });

  test('says of another module that its bytes may differ by themselves', async () => {
    const filter = (bits) => holding(moduleValue('MBbloom--', 4, 5, b.str(bits)));
    expect(codesOf(await diff(filter('a'), filter('b')))).toEqual(['module-compared-as-bytes']);
    expect(codesOf(await diff(filter('a'), filter('a')))).toEqual([]);
    expect(codesOf(await diff(filter('a'), holding(jsonText('1'))))).toEqual([]);
  });
});

test.each(
  [
    ...['', '{', '[1,]', '{"a":1,}', '01', '1 2', '"\n"', '"\\x"', '"a\\', 'nul'].map((text) => [
      jsonText(text),
      'not valid JSON',
    ]),
    [jsonText('"\\ud800"'), 'surrogate'],
    [jsonText(Buffer.from('"\xff"', 'latin1')), 'not UTF-8'],
    [jsonText('{"a":1,"\\u0061":2}'), 'a name twice'],
    [jsonText('['.repeat(100_000)), 'nested more than'],
    [jsonCbor('9bffffffffffffffff'), 'cut short'],
    [jsonCbor('f97c00'), 'not finite'],
    ...['0000', '40', 'a10101', 'd8454101', 'c040', '9fff'].map((hex) => [jsonCbor(hex), 'not the CBOR']),
    [moduleValue('ReJSON-RL', 0, 2, 3), 'unknown type'],
    [moduleValue('ReJSON-RL', 3), 'its items are not'],
    [moduleValue('ReJSON-RL', 5, 5, b.str('1')), 'encoding 5 is not known'],
  ].map(([value, reason]) => [reason, value]),
)('a value stays opaque, with a warning: %s (%#)', async (reason, value) => {
  const path = holding(value);
  expect(Object.keys((await exported(path))[0].value)).toEqual(['name', 'encodingVersion', 'payload']);
  for (const { exitCode, findings } of [await exportDataset(path, { write() {} }), await diff(path, path)]) {
    expect(exitCode).toBe(0);
    expect(findings[0]).toMatchObject({
      code: 'module-undecoded',
      key: 'k',
      message: expect.stringContaining(reason),
    });
  }
});
