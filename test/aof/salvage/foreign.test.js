import { describe, expect, test } from 'vitest';
import { onLog, SALVAGE } from '../../operations/check/run.js';
import { codesOf } from '../../support/cli.js';
import { seeded, times } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { APPLICATIONS, blocksIn, logOf, withBlocksFrom } from './logs.js';

const SIZE = 200_000;
const FLUSH = aof('FLUSHALL');

function logsOf(name, seed = 1) {
  const random = seeded(seed);
  const application = APPLICATIONS[name];
  return { random, log: logOf(application, random, SIZE), earlier: logOf(application, random, 2 * SIZE, 1) };
}

/** The entries of a log, with their offsets. */
function placed({ entries, shift = 0 }) {
  let end = -shift;
  return entries.map((bytes) => ({ bytes, start: end, end: (end += bytes.length) }));
}

const withoutFirst = ({ bytes, entries }, shift) => ({ bytes: bytes.subarray(shift), entries, shift });
const writesKey = ({ bytes }) => bytes.length > 30;
const inside = (log, [start, end]) => placed(log).filter((entry) => entry.start >= start && entry.end <= end);
/** A transaction goes whole, so the writes next to a block may go with it. */
const clearOf = (log, blocks, margin) =>
  placed(log).filter(({ start, end }) =>
    blocks.every(([from, to]) => end + margin <= from || start >= to + margin),
  );

function missingFrom(output, entries) {
  let at = 0;
  return entries.filter(({ bytes }) => {
    const found = output.indexOf(bytes, at);
    at = Math.max(at, found);
    return found < 0;
  });
}

const around = (log, at) => placed(log).find(({ end }) => end > at);
const isInValue = (log, at) => at - around(log, at).start > 60 && around(log, at).end - at > 40;

/** Two logs join without a break where both are in a value, equally far from the end of its command. */
function joinedWithNoBreak({ log, earlier }) {
  const seam = times(20, (index) => 4096 * (index + 6)).find((at) => isInValue(log, at));
  const { end } = placed(earlier).find((entry) => entry.start > seam && entry.bytes.length > 200);
  return { log, earlier: withoutFirst(earlier, end - around(log, seam).end), seam };
}

async function expectLeftOut({ log, earlier }, blocks, margin = 0) {
  const report = await onLog(withBlocksFrom(earlier.bytes, log.bytes, blocks), SALVAGE);
  const stale = blocks.flatMap((block) => inside(earlier, block)).filter(writesKey);
  expect(report.exitCode).toBe(0);
  expect(report.findings.filter(({ code }) => code === 'salvage-foreign-data')).toHaveLength(blocks.length);
  expect(report.after.includes(FLUSH)).toBe(false);
  expect(stale.filter(({ bytes }) => report.after.includes(bytes)).length).toBe(0);
  expect(missingFrom(report.after, clearOf(log, blocks, margin).filter(writesKey)).length).toBe(0);
}

describe('a block that is left from an earlier log', () => {
  test.each(Object.keys(APPLICATIONS))('is left out, with %s', async (name) => {
    const logs = logsOf(name);
    for (const count of [1, 3])
      await expectLeftOut(
        logs,
        blocksIn(logs.log.bytes, logs.random, 4096, count),
        name === 'transactions' ? 200 : 0,
      );
  });

  test.each(['other keys', 'expiries'])(
    'is found with %s where one seam leaves the framing whole',
    async (name) => {
      const logs = joinedWithNoBreak(logsOf(name));
      const { earlier, seam } = logs;
      const joined = aof(logs.log.bytes.subarray(0, seam), earlier.bytes.subarray(seam));
      expect((await onLog(joined, {})).exitCode).toBe(0);
      await expectLeftOut(logs, [[seam, seam + 4096]]);
      await expectLeftOut(logs, [[seam - 4096, seam]]);
    },
  );

  test.each([
    ['start', 0],
    ['end', -4096],
  ])('runs no flush and has its keys named if nothing shows its %s', async (_, offset) => {
    const { log, earlier, seam } = joinedWithNoBreak(logsOf('the same keys'));
    const block = [seam + offset, seam + offset + 4096];
    const damaged = withBlocksFrom(earlier.bytes, log.bytes, [block]);
    const flushed = inside(earlier, block).find(({ bytes }) => bytes.length > 100);
    const padding = 'x'.repeat(flushed.bytes.length - FLUSH.length - 3);
    damaged.set(aof('FLUSHALL', `#${padding}`), flushed.start);
    const report = await onLog(damaged, SALVAGE);
    const named = report.result.loss.suspectKeys.map(({ key }) => key);
    const stale = inside(earlier, block).filter((entry) => writesKey(entry) && entry.start !== flushed.start);
    expect(report.after.includes(FLUSH)).toBe(false);
    expect(named).toEqual(expect.arrayContaining(stale.map(({ bytes }) => String(bytes).split('\r\n')[4])));
    expect(missingFrom(report.after, clearOf(log, [block], 0)).length).toBe(0);
  });

  test('is left out if it begins with the LF of a line end', async () => {
    const logs = logsOf('the same keys');
    const seam = times(20, (index) => 4096 * (index + 6)).find((at) => isInValue(logs.log, at));
    const { end } = placed(logs.earlier).find(({ start }) => start > seam);
    await expectLeftOut({ ...logs, earlier: withoutFirst(logs.earlier, end - 1 - seam) }, [
      [seam, seam + 4096],
    ]);
  });

  test('is no harmless torn end when it reaches the end of the file', async () => {
    const { log, earlier } = logsOf('the same keys');
    const damaged = aof(log.bytes.subarray(0, 40 * 4096), earlier.bytes.subarray(40 * 4096, 41 * 4096 - 99));
    expect((await onLog(damaged, { fix: true })).exitCode).toBe(4);
    const { after } = await onLog(damaged, SALVAGE);
    expect(after.length).toBe(inside(log, [0, 40 * 4096]).at(-1).end);
  });
});

test('with thin evidence a stretch is kept without its flush, and its keys are named', async () => {
  const { log } = logsOf('the same keys');
  const [head, tail] = [inside(log, [0, 90_000]), inside(log, [90_000, Infinity])].map((part) =>
    part.map(({ bytes }) => bytes),
  );
  const whole = aof(...head, 'FLUSHALL', 'SET user:marked 1', ...tail);
  // Two pages that a copy skipped look like the seams of one long stale stretch.
  const damaged = aof(
    whole.subarray(0, 10 * 4096),
    whole.subarray(11 * 4096, 35 * 4096),
    whole.subarray(36 * 4096),
  );
  const report = await onLog(damaged, SALVAGE);
  expect(report.findings.find(({ code }) => code === 'salvage-foreign-data').message).toMatch(
    /so it is kept, without/,
  );
  expect(report.after.includes(FLUSH)).toBe(false);
  expect(report.after.includes('user:marked')).toBe(true);
  expect(report.result.loss.suspectKeys).toContainEqual({ db: 0, key: 'user:marked' });
});

describe.each(['the same keys', 'expiries', 'transactions'])('with %s, nothing is called foreign', (name) => {
  test.each([
    ['zeroed pages', (random, size) => Buffer.alloc(size)],
    ['pages of noise', (random, size) => random.bytes(size)],
  ])('between %s', async (_, filler) => {
    const { log, random } = logsOf(name);
    const damaged = Buffer.from(log.bytes);
    for (const page of [10, 12, 14, 30]) filler(random, 4096).copy(damaged, page * 4096);
    expect(codesOf(await onLog(damaged, SALVAGE))).not.toContain('salvage-foreign-data');
  });

  test('between changed bytes', async () => {
    const { log, random } = logsOf(name);
    const damaged = Buffer.from(log.bytes);
    for (let count = 0; count < 40; count++) damaged[random.below(SIZE)] ^= 1 << random.below(8);
    expect(codesOf(await onLog(damaged, SALVAGE))).not.toContain('salvage-foreign-data');
  });
});

test('time that goes forward shows that a stretch between two skipped pages belongs', async () => {
  const { bytes } = logsOf('expiries').log;
  const damaged = aof(
    bytes.subarray(0, 10 * 4096),
    bytes.subarray(11 * 4096, 13 * 4096),
    bytes.subarray(14 * 4096),
  );
  const { after } = await onLog(damaged, SALVAGE);
  expect(after.length).toBeGreaterThan(damaged.length - 1000);
});
