// Module values whose framing is sound, so that the damage reaches the decoders of what they hold.
import assert from 'node:assert';
import { ItemStore } from '../../dist/compare/item-store.js';
import { JsonLinesWriter } from '../../dist/dataset/export/json-lines.js';
import { bufferSource } from '../../dist/io/source.js';
import { Writer } from '../../dist/io/writer.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../../dist/rdb/check/scan.js';
import { snapshot } from '../rdb/build.js';
import {
  dragonflySnapshot,
  jsonCbor,
  jsonNodes,
  jsonText,
  jsonWithIndex,
  moduleKey,
  vectorSet,
} from '../rdb/modules/build.js';
import { mutateBinary, mutateText } from './mutate.js';

const TEXT = Buffer.from(
  String.raw`{"a":[1,-2.50,3e-7,{"b":null}],"\u00e9\n":"x\"\ud83d\ude00é","c":[[],{},true,false]}`,
);
const CBOR = Buffer.from(
  'a3617362c3a9616e3b0020000000000000617886f93e00f5f6fb3ff199999999999ad85444003e00c4d847480100000000002000',
  'hex',
);
const NODES = jsonNodes({ a: [1n, -2.5, { b: null }], é: 'x', c: [[], {}, true] });
const VECTORS = vectorSet(
  [
    ['a', [1, 0.5], '{}'],
    ['b', [0, -1]],
  ],
  { links: [2] },
);
const ID_SIZE = 9;
const STORE = new ItemStore(() => {});

const holding = (value) => snapshot([moduleKey('k', value)]);
const withItemsMutated = (random, value) =>
  Buffer.concat([value.subarray(0, ID_SIZE), mutateBinary(random, value.subarray(ID_SIZE))]);

export function mutatedModuleValue(random) {
  const text = () => random.pick([mutateText, mutateBinary])(random, TEXT);
  const make = random.pick([
    () => holding(random.pick([jsonText, jsonWithIndex])(text())),
    () => dragonflySnapshot('k', text()),
    () => holding(jsonCbor(mutateBinary(random, CBOR).toString('hex'))),
    () => holding(withItemsMutated(random, NODES)),
    () => holding(withItemsMutated(random, VECTORS)),
  ]);
  return { 'dump.rdb': make() };
}

/** The value is exported as JSON and taken apart for a diff, whether or not it decodes. */
export function moduleValueInMemory(content) {
  const source = bufferSource('dump.rdb', content);
  const read = (sink) => isWhole(scanSnapshot(source, snapshotVersion(source), { sink }));
  const chunks = [];
  const out = new Writer((chunk) => chunks.push(Buffer.from(chunk)), 4096);
  let verdict = 'decoded';
  if (
    !read(
      new JsonLinesWriter(
        out,
        () => {},
        () => (verdict = 'opaque'),
      ),
    )
  )
    return 'damaged';
  out.flush();
  const [line] = String(Buffer.concat(chunks)).split('\n');
  assert.equal('decoded' in JSON.parse(line).value, verdict === 'decoded');
  assert(read(STORE), 'the diff refuses what the export passes');
  STORE.clear();
  return verdict;
}
