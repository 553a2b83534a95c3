import { bytes } from '../rdb/build.js';
import { times } from '../support/random.js';

const BINARY_TOKENS = [
  0, 1, 0x3f, 0x40, 0x7f, 0x80, 0x81, 0xc0, 0xc2, 0xc3, 0xe0, 0xf0, 0xf4, 0xfa, 0xfc, 0xfe, 0xff,
]
  .map((byte) => [byte])
  .concat([
    [0x80, 0x7f, 255, 255, 255],
    [0x81, times(8, () => 255)],
    [0x81, 0, 0, 1, 0, 0, 0, 0, 0],
    [255, 255, 255, 0x7f],
  ]);
const TEXT_TOKENS = [
  ...'\r\n*$#-09 \t\v"\'\\/.\0',
  '\r\n',
  '../',
  '\\x2f',
  '9999999999',
  'file',
  ' seq 1',
  ' type b',
  '#TS:5\r\n',
];

/** Sizes that a server grants, such as a 512 MB string, are left out: they are slow, and no fault. */
const ARGUMENTS = [
  '',
  '0',
  '1',
  '-1',
  '2',
  '7',
  '64',
  '1000',
  '1.5',
  '-0',
  '1e400',
  'inf',
  '-inf',
  'nan',
  '0x10',
  ' 1',
]
  .concat([
    '4294967296',
    '9007199254740993',
    '9223372036854775807',
    '-9223372036854775808',
    '18446744073709551615',
  ])
  .concat([
    '*',
    '$',
    '>',
    '-',
    '+',
    '~',
    '=',
    '(1',
    '[a',
    '0-0',
    '5-*',
    '18446744073709551615-18446744073709551615',
  ]);

function editBytes(random, content, tokens) {
  const at = random.below(content.length);
  const span = 1 + random.below(random.pick([1, 4, 32]));
  const splice = (dropped, ...inserted) =>
    bytes(content.subarray(0, at), inserted, content.subarray(at + dropped));
  const token = bytes(random.pick(tokens));
  const from = random.below(content.length);
  return random.pick([
    () => splice(1, content[at] ^ (1 << random.below(8))),
    () => splice(1, (content[at] + random.pick([-2, -1, 1, 2])) & 255),
    () => splice(1, random.below(256)),
    () => splice(token.length, token),
    () => splice(random.below(2), token),
    () => splice(span, random.pick([Buffer.alloc(span), random.bytes(span)])),
    () => splice(random.pick([0, span]), content.subarray(from, from + span)),
    () => splice(random.pick([span, span, Infinity])),
  ])();
}

function repeatedly(random, value, edit) {
  for (let left = random.pick([1, 1, 1, 2, 4]); left > 0; left--) value = edit(value);
  return value;
}

export const mutateBinary = (random, content) =>
  repeatedly(random, content, (each) => editBytes(random, each, BINARY_TOKENS));
export const mutateText = (random, content) =>
  repeatedly(random, content, (each) => editBytes(random, each, TEXT_TOKENS));

/** Changes a command and keeps its framing sound. `other` lends arguments. */
export const mutateCommand = (random, command, other) =>
  repeatedly(random, command, (args) => {
    const at = 1 + random.below(args.length - 1);
    return random.pick([
      () => args.toSpliced(at, 1, random.pick(ARGUMENTS)),
      () => args.toSpliced(args.length - 1 || 1, 1, random.pick(ARGUMENTS)),
      () => args.toSpliced(at, random.below(2), random.pick(other)),
      () => args.toSpliced(at, 1, mutateBinary(random, bytes(args[at] ?? ''))),
      () => args.toSpliced(at, 1 + random.below(2)),
      () => [other[0], args[1] ?? '', ...other.slice(2)],
    ])();
  });

const JSON_VALUES = [
  null,
  true,
  -1,
  0,
  1,
  0.5,
  2 ** 53,
  '',
  '..',
  '../x',
  'other',
  [],
  {},
  'remove',
  'create',
  'patch',
  'append',
  'replace',
];

/** Replaces one value somewhere in parsed JSON. */
export function mutateJson(random, value) {
  const names = value !== null && typeof value === 'object' ? Object.keys(value) : [];
  if (names.length === 0 || random.chance(0.05)) {
    return typeof value === 'number' && random.chance(0.5)
      ? value + random.below(21) - 10
      : random.pick(JSON_VALUES);
  }
  const name = random.pick([...names, ...names.filter((each) => typeof value[each] === 'object')]);
  return Object.assign(structuredClone(value), { [name]: mutateJson(random, value[name]) });
}
