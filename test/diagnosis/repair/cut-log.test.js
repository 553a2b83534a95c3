import { expect, test } from 'vitest';
import { cutLog } from '../../../src/diagnosis/repair/cut-log.js';
import { withInput } from '../../../src/input/input.js';
import { contentsOf, scratch } from '../../support/files.js';
import { describeWithServer, startServer, STRICT_AOF } from '../../support/server.js';
import { A, B, BASE, below, C, change, FIRST, MANIFEST, SECOND, text } from '../../journal/scenarios.js';

const D = text('SET d 4');
const LINES = `file ${BASE} seq 1 type b\nfile ${FIRST} seq 1 type i\nfile ${SECOND} seq 2 type i\n`;
const FILES = { [BASE]: A + B, [FIRST]: C, [SECOND]: D, [MANIFEST]: LINES };
const cutting = (position) => ({ changes: (input) => cutLog(input, position).changes });

test('counts the bytes of the later parts as lost, and changes nothing at the very end', async () => {
  await withInput(scratch(FILES), { command: 'check-aof' }, (input) => {
    expect(cutLog(input, { part: 0, offset: A.length }).lostBytes).toBe((B + C + D).length);
    expect(cutLog(input, { part: 2, offset: D.length })).toEqual({ changes: [], lostBytes: 0 });
  });
});

test('keeps what newer servers add to a manifest, and drops a later part that is missing', async () => {
  const kept = `file ${BASE} seq 1 type b\nfile ${FIRST} seq 1 type i startoffset 7\n`;
  const folder = scratch({
    [BASE]: A,
    [FIRST]: B,
    [MANIFEST]: `# note\n${kept}file ${SECOND} seq 2 type i\n`,
  });
  await change(folder, cutting({ part: 1, offset: 0 }));
  expect(contentsOf(folder)).toEqual({ [BASE]: A, [FIRST]: '', [MANIFEST]: kept });
});

describeWithServer('a server starts on a cut log, and appends to it', () => {
  test.each([
    [0, 0, ''],
    [0, A.length, 'a'],
    [1, 0, 'ab'],
    [1, C.length, 'abc'],
    [2, 0, 'abc'],
  ])('cut in part %i at %i', async (part, offset, keys) => {
    const root = scratch(below('appendonlydir', FILES));
    await change(root, cutting({ part, offset }));
    const first = await startServer(root, STRICT_AOF);
    await first.call('SET', 'z', '1');
    await first.stop();
    const second = await startServer(root, STRICT_AOF);
    expect((await second.call('KEYS', '*')).map(String).sort().join('')).toBe(`${keys}z`);
  });
});
