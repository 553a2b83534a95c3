import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diff } from '../../../src/operations/diff/index.js';
import { inWords } from '../../operations/diff/changes.js';
import { exported, fileOf } from '../../operations/export/exported.js';
import { codesOf, kvtool } from '../../support/cli.js';
import { scratch } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import { describeWithReleases, programOf, startServer } from '../../support/server.js';
import * as b from '../build.js';
import { moduleKey, vectorSet } from './build.js';

const holding = (...args) => fileOf(b.snapshot([moduleKey('k', vectorSet(...args))]));

test('the graph and the order of the elements do not count', async () => {
  const elements = [
    ['a', [1, 0]],
    ['b', [0, 1], '{"year":1}'],
  ];
  expect((await diff(holding(elements), holding(elements.toReversed(), { links: [7, 8] }))).status).toBe(
    'identical',
  );
});

test('diff shows a vector from its first difference', () => {
  const paths = [0.5, 0.25].map((last) => holding([['a', [...Array(9).fill(0), last]]]));
  expect(kvtool(['diff', ...paths]).out).toContain('~ element "a": [from 9: 0.5] -> [from 9: 0.25]');
});

test('a component that is no number is still JSON', async () => {
  expect((await exported(holding([['a', [NaN, -Infinity]]])))[0].value.decoded.elements[0].vector).toEqual([
    'nan',
    '-inf',
  ]);
});

test.each([
  [[['a', [1]]], { version: 2 }],
  [
    [
      ['a', [1]],
      ['b', [1, 2]],
    ],
    {},
  ],
])('a layout that is not known stays opaque (%#)', async (...args) => {
  expect(codesOf(await diff(holding(...args), holding(...args)))).toEqual([
    'module-undecoded',
    'module-undecoded',
  ]);
});

describeWithReleases(['redis-8.8'], 'vector sets of a real server', () => {
  test.each([
    ['NOQUANT', 'f32', 5, []],
    ['Q8', 'int8', 40, []],
    ['BIN', 'bin', 70, []],
    ['Q8', 'int8', 12, ['REDUCE', 4]],
  ])('%s (%s) of %i dimensions %j', async (option, quantization, dimensions, reduce) => {
    const [folder, random] = [scratch(), seeded(dimensions)];
    const start = () => startServer(folder, {}, programOf('redis-8.8'));
    let server = await start();
    const add = (name, ...more) => {
      const values = times(dimensions, () => (random.below(2001) - 1000) / 7);
      return server.call('VADD', 'v', ...reduce, 'VALUES', dimensions, ...values, name, option, ...more);
    };
    const saved = async (name) => {
      await server.call('SAVE');
      copyFileSync(join(folder, 'dump.rdb'), join(folder, name));
      return join(folder, name);
    };
    for (let n = 0; n < 200; n++) await add(n, ...(n % 3 ? [] : ['SETATTR', `{"n":${n}}`]));
    const before = await saved('before');

    const { decoded } = (await exported(before))[0].value;
    const size = {
      dimensions: await server.call('VDIM', 'v'),
      inputDimensions: reduce.length > 0 ? dimensions : null,
    };
    expect(decoded).toMatchObject({ quantization, ...size, elements: { length: 200 } });
    for (const { name, vector, attributes } of decoded.elements) {
      expect(vector).toEqual((await server.call('VEMB', 'v', name)).map((text) => Math.fround(text) + 0));
      expect(attributes).toBe((await server.call('VGETATTR', 'v', name))?.toString() ?? null);
    }

    await server.stop();
    server = await start();
    expect((await diff(before, await saved('restarted'))).status).toBe('identical');

    await server.call('VREM', 'v', 1);
    await server.call('VSETATTR', 'v', 3, '{"n":0}');
    await add(2);
    await add('new');
    expect(inWords((await diff(before, await saved('changed'))).result)).toBe(
      'changed v value, added vector new, changed attributes 3, changed vector 2, removed vector 1',
    );
  });
});
