import { describe, expect, test } from 'vitest';
import { keysOf } from '../../operations/check/salvage/score.js';
import { seeded, times } from '../../support/random.js';
import { uuid } from './datasets.js';
import {
  aux,
  expiring,
  SAVED_AT,
  setKey,
  snapshotOf,
  string,
  stringKey,
  stringKeys,
  withBlock,
} from './snapshots.js';
import { elementsOf, salvaged, scoreOf } from './trial.js';

const BLOCK = { start: 16384, end: 24576 };
const KEYS = stringKeys('user', 400, 1);
const CURRENT = snapshotOf({ 0: KEYS });

function outcome(original, hole, filler) {
  const result = salvaged(withBlock(original, hole, filler));
  return { ...result, ...scoreOf(keysOf(original), [hole], result), flagged: result.suspects };
}

describe('a block from an earlier dump', () => {
  const old = stringKeys('user', 400, 2);
  const shuffled = old.map((_, i) => old[(i * 171) % old.length]);
  test.each([
    ['in the same order', old.slice(10), 'repeated-keys'],
    ['in another order', shuffled, 'repeated-keys'],
    ['of other keys', stringKeys('invoice', 400, 2), 'other-names'],
    [
      'whose keys have expired',
      stringKeys('user', 400, 2, 1000).map((key) => expiring(SAVED_AT - 9000, key)),
      'expired-keys',
    ],
    [
      'with more and smaller keys',
      times(3000, (i) => stringKey(`user:${1000 + i}`, 'x'.repeat(60 + (i % 9)))),
      'surplus',
    ],
  ])('%s is left out', (_, keys, evidence) => {
    const { lost, unflagged, wrong, ranges } = outcome(CURRENT, BLOCK, snapshotOf({ 0: keys }));
    expect([lost, unflagged]).toEqual([[], []]);
    expect(wrong.length).toBeLessThanOrEqual(1);
    expect(ranges.map(({ foreign }) => foreign.evidence)).toEqual([
      expect.arrayContaining(['seams', evidence]),
    ]);
  });

  test('is kept as suspect if only its edges speak against it', () => {
    const longer = times(400, (i) => stringKey(`user:${1000 + i}`, 'x'.repeat(200 + (i % 50))));
    const { lost, unflagged, wrong, flagged } = outcome(CURRENT, BLOCK, snapshotOf({ 0: longer }));
    expect([lost, unflagged]).toEqual([[], []]);
    expect(wrong.length).toBeGreaterThan(30);
    expect(flagged.filter(({ reason }) => reason === 'maybe-foreign').length).toBeGreaterThan(30);
  });

  test('is suspect among records of one size, if one key that stands twice is all that shows it', () => {
    const even = (first, value) => times(900, (i) => stringKey(`user:${first + i}`, value.repeat(50)));
    const earlier = snapshotOf({ 0: even(999, 'o').with(0, stringKey('user:0999', 'o'.repeat(50))) });
    const { wrong, unflagged, ranges } = outcome(snapshotOf({ 0: even(1000, 'n') }), BLOCK, earlier);
    expect([ranges, unflagged, wrong.length > 100]).toEqual([[], [], true]);
  });

  test('does not move the keys after it to a database that it selects', () => {
    const earlier = snapshotOf({ 0: stringKeys('user', 130, 2, 1000), 7: stringKeys('user', 300, 3, 2000) });
    expect(outcome(CURRENT, BLOCK, earlier)).toMatchObject({
      lost: [],
      misplaced: [],
      inventedDatabases: [],
    });
  });

  test('at the end of a cut file replaces no key, and opens no database', () => {
    const earlier = snapshotOf({ 0: shuffled });
    const result = salvaged(Buffer.concat([CURRENT.subarray(0, 49152), earlier.subarray(49152, 57344)]));
    const score = scoreOf(keysOf(CURRENT), [{ start: 49152, end: Infinity }], result);
    expect(score).toMatchObject({ lost: [], unflagged: [], inventedDatabases: [] });
  });

  test('is not taken for the sound keys between two holes', () => {
    const holes = [BLOCK, { start: 32768, end: 36864 }];
    const noise = seeded(1).bytes(CURRENT.length);
    const result = salvaged(holes.reduce((bytes, hole) => withBlock(bytes, hole, noise), CURRENT));
    const { lost, suspects } = scoreOf(keysOf(CURRENT), holes, result);
    expect([lost, suspects <= 4]).toEqual([[], true]);
  });
});

describe('a select between two damaged ranges', () => {
  test('opens no database if no key follows it', () => {
    const noise = seeded(1).bytes(CURRENT.length);
    Buffer.from('fe20fb4cd222fb2b30', 'hex').copy(noise, BLOCK.start + 4000);
    expect(outcome(CURRENT, BLOCK, noise)).toMatchObject({ lost: [], misplaced: [], inventedDatabases: [] });
  });

  test('counts if a key follows it', () => {
    const original = snapshotOf({ 0: KEYS, 20: stringKeys('user', 100, 2, 1000) });
    const [first, second] = keysOf(original).filter(({ db }) => db === 20);
    const holes = [
      { start: first.start - 2048, end: first.start - 16 },
      { start: second.start + 4, end: second.start + 2048 },
    ];
    const noise = seeded(1).bytes(original.length);
    const result = salvaged(holes.reduce((bytes, hole) => withBlock(bytes, hole, noise), original));
    expect(scoreOf(keysOf(original), holes, result)).toMatchObject({ lost: [], misplaced: [] });
  });
});

describe('a lost select', () => {
  function losing(databases, first) {
    const original = snapshotOf(databases, first);
    const second = keysOf(original).find(({ db }) => db > 0).start;
    const start = 512 * Math.floor(second / 512 - 1);
    return outcome(original, { start, end: start + 2048 });
  }
  const [carts, feeds] = [stringKeys('cart', 100, 2), stringKeys('feed', 100, 3)];

  test('is put back if only one number fits', () => {
    expect(losing({ 0: KEYS, 1: carts, 2: feeds })).toMatchObject({ lost: [], misplaced: [], unflagged: [] });
  });

  test('opens no database for a mere surplus, and names the keys as suspect', () => {
    const { inventedDatabases, misplaced, unflagged, salvage } = losing({ 0: KEYS, 5: carts });
    expect([inventedDatabases, unflagged, misplaced.length > 80]).toEqual([[], [], true]);
    expect(salvage.unsureDatabases).toMatchObject([{ db: 0, how: 'merged' }]);
  });

  test('gets the lowest free number before a later database, and its keys are suspect', () => {
    const { lost, misplaced, suspects, salvage } = losing({ 0: KEYS, 1: carts, 4: feeds });
    expect([lost, misplaced, suspects > 80]).toEqual([[], [], true]);
    expect(salvage.unsureDatabases).toMatchObject([{ db: 1, how: 'guessed' }]);
  });

  test('is not guessed if a stale block may have brought the surplus', () => {
    const original = snapshotOf({ 0: KEYS, 2: carts, 4: feeds });
    const start = 512 * Math.floor(keysOf(original).find(({ db }) => db === 2).start / 512 - 1);
    const holes = [BLOCK, { start, end: start + 2048 }];
    const earlier = snapshotOf({ 0: stringKeys('user', 400, 9) });
    const damaged = withBlock(withBlock(original, BLOCK, earlier), holes[1]);
    expect(scoreOf(keysOf(original), holes, salvaged(damaged))).toMatchObject({
      inventedDatabases: [],
      unflagged: [],
    });
  });

  test('makes the keys between two holes suspect, if either may have taken it', () => {
    const original = snapshotOf({ 0: KEYS, 1: stringKeys('cart', 400, 2), 2: feeds });
    const start = 512 * Math.floor(keysOf(original).find(({ db }) => db === 1).start / 512 - 16);
    const holes = [
      { start, end: start + 8704 },
      { start: start + 10240, end: start + 10752 },
    ];
    const damaged = holes.reduce((bytes, hole) => withBlock(bytes, hole), original);
    const { misplaced, unflagged } = scoreOf(keysOf(original), holes, salvaged(damaged));
    expect([misplaced.length > 5, unflagged]).toEqual([true, []]);
  });

  test('is not guessed from names that repeat: the keys before it stay, and the others are listed', () => {
    const { inventedDatabases, lost, unflagged, salvage } = losing({
      0: KEYS,
      3: stringKeys('user', 100, 9),
    });
    expect([inventedDatabases, unflagged, lost.length > 80]).toEqual([[], [], true]);
    expect(lost.filter(({ db }) => db === 0)).toEqual([]);
    expect([...salvage.allDuplicates()].map(({ offset }) => offset)).toEqual(lost.map(({ start }) => start));
    expect(salvage.keysLostToMerges).toBe(lost.length);
    expect(salvage.missingKeys).toBeGreaterThan(lost.length);
  });

  test('is put back behind a stale block that shows no select', () => {
    const original = snapshotOf({ 0: KEYS, 1: stringKeys('cart', 400, 2), 2: feeds });
    const second = keysOf(original).find(({ db }) => db === 1).start;
    const start = 4096 * Math.floor(second / 4096 - 3);
    const earlier = snapshotOf({ 0: times(400, (i) => stringKey(`user:${1000 + i}`, 'x'.repeat(300 + i))) });
    expect(outcome(original, { start, end: start + 16384 }, earlier)).toMatchObject({
      lost: [],
      misplaced: [],
      unflagged: [],
    });
  });

  test.each([
    ['text', (_, i) => `member-${i}`],
    ['binary', ({ bytes }) => bytes(16)],
  ])('is not assumed where a stale block of small keys lies in a large set of %s members', (_, member) => {
    const random = seeded(1);
    const large = setKey(
      'large',
      times(9000, (i) => member(random, i)),
    );
    const original = snapshotOf({ 0: [...KEYS.slice(0, 20), large, ...KEYS.slice(20)] });
    const old = stringKeys('user', 400, 2);
    const earlier = snapshotOf({ 0: old.map((_, i) => old[(i * 171) % old.length]) });
    const result = salvaged(withBlock(original, BLOCK, earlier), { partialKeys: true });
    expect(scoreOf(keysOf(original), [BLOCK], result).lost).toEqual([]);
    expect(elementsOf(result.output).length).toBeGreaterThan(8000);
  });

  test("is never assumed in a cluster's dump", () => {
    const { output } = losing({ 0: KEYS, 1: stringKeys('user', 100, 9) }, [aux('slot-info', '5,1,0')]);
    expect(new Set(keysOf(output).map(({ db }) => db))).toEqual(new Set([0]));
  });
});

test.each([
  ['a KeyDB value', [Buffer.of(64), string('user:9999'), string('x'), Buffer.alloc(16, 1), Buffer.of(0, 0)]],
  ['a Redis Enterprise opcode', [Buffer.of(121, 5)]],
  [
    'a layout of Redis 7.2',
    [Buffer.of(20), string('user:9999'), string(Buffer.of(9, 0, 0, 0, 1, 0, 1, 1, 255))],
  ],
  ['a select with no size hint', [Buffer.of(254, 1)]],
])('%s in a damaged dump by Redis 7.0 is dropped, and nothing else', (_, record) => {
  const { start } = keysOf(CURRENT)[200];
  const { output } = salvaged(
    Buffer.concat([CURRENT.subarray(0, start), ...record, CURRENT.subarray(start)]),
  );
  expect(output).toEqual(salvaged(Buffer.concat([CURRENT.subarray(0, -8), Buffer.alloc(8, 1)])).output);
});

test.each(['large', 'q', Buffer.of(1, 2, 3)])(
  'a damaged key named %j is found as the only one in its database',
  (name) => {
    const original = snapshotOf({
      0: KEYS,
      15: [
        setKey(
          name,
          times(2000, (i) => `member-${i}`),
        ),
      ],
    });
    const start = 4096 * Math.floor(original.length / 4096 - 2);
    const { salvage } = outcome(original, { start, end: start + 4096 });
    expect(salvage.partialKeys).toMatchObject([{ db: 15, key: Buffer.from(name) }]);
  },
);

test('a field with a compressed value, in a cut hash, is no key', () => {
  const compressed = Buffer.of(0xc3, 20, 26, 15, ...Buffer.from('0123456789abcdef'), 0xe0, 1, 15);
  const fields = times(40, (i) => [
    string(`field${100 + i}`),
    i % 2 ? compressed : Buffer.of(0xc2, 1, 2, 3, 0),
  ]);
  const original = snapshotOf({
    0: [...KEYS, Buffer.concat([Buffer.of(4), string('large'), Buffer.of(40), ...fields.flat()])],
  });
  const { output, salvage } = salvaged(original.subarray(0, -20));
  expect([keysOf(output).length, salvage.partialKeys[0].kept]).toEqual([KEYS.length, 39]);
});

test('a garbage length that ends where a record begins does not take the records under it', () => {
  const keys = keysOf(CURRENT);
  const { start } = keys[100];
  const damaged = Buffer.from(CURRENT);
  const size = keys[160].start - start - 6;
  damaged.set([0, 2, 0x91, 0x07, 0x40 | (size >> 8), size & 255], start);
  const score = scoreOf(keys, [{ start, end: start + 6 }], salvaged(damaged));
  expect(score).toMatchObject({ lost: [], wrong: [] });
});

test('a garbage length that leaps over a second hole does not take the records before that', () => {
  const keys = keysOf(CURRENT);
  const { start } = keys[100];
  const second = { start: keys[130].start + 20, end: keys[133].start + 20 };
  const damaged = withBlock(CURRENT, second);
  const size = keys[160].start - start - 12;
  damaged.set([...stringKey('user:1x0', '').subarray(0, -1), 0x40 | (size >> 8), size & 255], start);
  expect(scoreOf(keys, [{ start, end: start + 12 }, second], salvaged(damaged)).lost).toEqual([]);
});

describe('a long binary member of a small set', () => {
  const withSet = (member, after) =>
    snapshotOf({ 0: [...KEYS.slice(0, 100), setKey('user:set', ['a', member, 'c']), ...after] });

  test('is a garbage length if keys begin in it and go on after it', () => {
    const original = withSet('b', KEYS.slice(100));
    const keys = keysOf(original);
    const start = keys[100].end - 4;
    const damaged = Buffer.from(original);
    // The last member is then the value of a later key, so that nothing breaks.
    const last = keys.slice(130).find(({ start, end }) => end - start < 70);
    const size = last.start + 2 + last.name.length - (start + 2);
    damaged.set([0x40 | (size >> 8), size & 255], start);
    expect(scoreOf(keys, [{ start, end: start + 2 }], salvaged(damaged))).toMatchObject({
      lost: [],
      wrong: [],
    });
  });

  test('is kept if it is a snapshot', () => {
    const original = withSet(snapshotOf({ 0: stringKeys('user', 30, 2, 1000) }), KEYS.slice(100));
    expect(outcome(original, { start: 40960, end: 45056 })).toMatchObject({ lost: [], wrong: [] });
  });
});

test('a hash keeps no last value that zeros reach into, although all its lengths hold', () => {
  const fields = ['id', '7', 'note', 'x'.repeat(600)].map(string);
  const hash = Buffer.concat([Buffer.of(4), string('large'), Buffer.of(2), ...fields]);
  const original = snapshotOf({ 0: [...KEYS.slice(0, 50), hash, ...KEYS.slice(50)] });
  const start = 512 * Math.floor(keysOf(original)[50].end / 512);
  const result = salvaged(withBlock(original, { start, end: start + 1024 }), { partialKeys: true });
  expect(elementsOf(result.output)).toEqual(elementsOf(original).slice(0, 1));
  expect(result.salvage.partialKeys).toMatchObject([{ kept: 1, missing: 1 }]);
});

test('a member that a server wrote twice costs a large set only the second copy', () => {
  const members = times(3000, (i) => `member:${i}`);
  const bytes = snapshotOf({ 0: [...KEYS, setKey('large', members.toSpliced(2000, 0, members[10]))] });
  expect(elementsOf(salvaged(bytes, { partialKeys: true }).output)).toEqual(members);
});

test('a key with no name is kept', () => {
  const original = snapshotOf({ 0: [...KEYS.slice(0, 50), stringKey('', 'value'), ...KEYS.slice(50)] });
  expect(outcome(original, BLOCK)).toMatchObject({ lost: [], wrong: [] });
});

test('a snapshot that is stored in a value stays a value, next to a hole too', () => {
  const keys = times(60, (i) =>
    stringKey(`user:${i}`, snapshotOf({ 0: stringKeys('user', 12, i, 1000 * (i + 1)) })),
  );
  const original = snapshotOf({ 0: keys });
  for (let start = 4096; start < 40960; start += 2560)
    expect([start, outcome(original, { start, end: start + 2560 })]).toMatchObject([
      start,
      { lost: [], unflagged: [] },
    ]);
});

test('no hole among UUID keys and sets of UUIDs costs an untouched key', () => {
  const random = seeded(1);
  const members = () => times(1 + random.below(40), () => uuid(random));
  const keys = times(150, (i) =>
    i % 3 ? stringKey(uuid(random), uuid(random)) : setKey(uuid(random), members()),
  );
  const original = snapshotOf({ 0: keys });
  for (let start = 1024; start + 1024 < original.length; start += 1024)
    expect([start, outcome(original, { start, end: start + 512 })]).toMatchObject([
      start,
      { lost: [], unflagged: [] },
    ]);
});

test.each([
  ['UUIDs on both sides', uuid, uuid],
  ['numbered fields', (_, i) => `f${i}`, ({ bytes }) => bytes(16)],
  [
    'hex on both sides',
    ...times(
      2,
      () =>
        ({ bytes, below }) =>
          bytes(4 + below(12)).toString('hex'),
    ),
  ],
])('a hash with %s never gets a field with the wrong value', (_, field, value) => {
  for (let seed = 1; seed <= 12; seed++) {
    const random = seeded(seed);
    const pairs = times(300, (i) => [string(field(random, i)), string(value(random))]);
    const hash = Buffer.concat([Buffer.of(4), string('large'), Buffer.of(0x41, 300 - 256), ...pairs.flat()]);
    const original = snapshotOf({ 0: [...KEYS.slice(0, 10), hash, ...KEYS.slice(10, 20)] });
    const start = 512 * (5 + random.below(8));
    const damaged = withBlock(
      original,
      { start, end: start + 512 },
      seed % 2 ? random.bytes(start + 512) : undefined,
    );
    const kept = elementsOf(salvaged(damaged, { partialKeys: true }).output);
    expect(elementsOf(original)).toEqual(expect.arrayContaining(kept));
    expect([seed, kept.length > 250]).toEqual([seed, true]);
  }
});
