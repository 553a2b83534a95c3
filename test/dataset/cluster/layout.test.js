import { expect, test } from 'vitest';
import { evenLayout, parseNodes } from '../../../src/dataset/cluster/layout.js';
import { formatSlotRanges } from '../../../src/dataset/cluster/slots.js';

const slotsOf = ({ shards }) => shards.map(({ slots }) => formatSlotRanges(slots));
const [A, B, C] = ['a', 'b', 'c'].map((letter) => letter.repeat(40));
const parsed = (text, encoding) => parseNodes(Buffer.from(text, encoding), 'nodes.conf');

test('deals slots out as redis-cli does', () => {
  expect(slotsOf(evenLayout(1))).toEqual(['0-16383']);
  expect(slotsOf(evenLayout(3))).toEqual(['0-5460', '5461-10922', '10923-16383']);
  expect(slotsOf(evenLayout(5))).toEqual(['0-3276', '3277-6553', '6554-9829', '9830-13106', '13107-16383']);
});

test('gives every slot to one shard, whatever their number', () => {
  for (let count = 1; count <= 1000; count += 37) {
    const ranges = evenLayout(count).shards.map(({ slots }) => slots[0]);
    expect(ranges.map(([first]) => first)).toEqual([0, ...ranges.slice(0, -1).map(([, last]) => last + 1)]);
    expect(ranges.every(([first, last]) => first <= last) && ranges.at(-1)[1]).toBe(16383);
  }
});

const NODES = [
  `${B} 10.0.0.2:6379@16379,host-b,tls-port=0,shard-id=${B} master - 0 1790000000000 2 connected 8000-16383 5`,
  `${C} 10.0.0.3:6379@16379 slave ${B} 0 1790000000000 2 connected`,
  `${A} ::1:7000@17000 myself,master - 0 0 1 connected 0-4 6-7999`,
  'vars currentEpoch 2 lastVoteEpoch 0',
  '',
];

test.each([
  ['as a server writes it', NODES.join('\n')],
  ['with CRLF and a byte order mark', `\ufeff${NODES.join('\r\n')}`],
  ['as PowerShell redirects it', `\ufeff${NODES.join('\r\n')}`, 'utf16le'],
  ['indented, with a comment', ['# staging', ...NODES].join('\n\t')],
])('reads nodes.conf %s', (_, text, encoding) => {
  const layout = parsed(text, encoding);
  expect(slotsOf(layout)).toEqual(['0-4,6-7999', '5,8000-16383']);
  expect(layout.shards.map(({ node }) => node.address)).toEqual(['::1:7000', '10.0.0.2:6379']);
  expect(layout).toMatchObject({ unassigned: [], migrating: [] });
});

test('tells of slots that no node has, and of slots on the move', () => {
  const layout = parsed(`${A} :0@0 myself,master - 0 0 1 connected 0-99 [7->-${B}] [200-<-${B}]`);
  expect(layout).toEqual({
    shards: [{ slots: [[0, 99]], node: { id: A, address: null } }],
    unassigned: [[100, 16383]],
    migrating: [
      [7, 7],
      [200, 200],
    ],
  });
});

test.each([
  ['port 6379', 'Line 1 of nodes.conf does not describe a cluster node'],
  [`${A} :0@0 master - 0 0 1 connected 0-16384`, '"0-16384", which is not a slot'],
  [
    `${A} :0@0 master - 0 0 1 connected 1\n${B} :0@0 master - 0 0 1 connected 0-5`,
    'gives slot 1 to a second node',
  ],
  [`${A} :0@0 myself,master - 0 0 0 connected`, 'No node in nodes.conf has any slot'],
])('refuses %j', (text, message) => {
  expect(() => parsed(text)).toThrow(message);
});
