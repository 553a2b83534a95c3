import { expect, test, vi } from 'vitest';
import { LARGEST_MANIFEST, readManifest } from '../../src/aof/layout.js';
import { bufferSource } from '../../src/io/source.js';
import { checkAof } from '../../src/operations/check/index.js';
import { codesOf } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { aof } from '../support/resp.js';

const LINES = 'file x.1.base.aof seq 1 type b\nfile x.1.incr.aof seq 1 type i\n';
// Its first 16 MB end at a line's end, and would pass by themselves.
const OVERSIZED = Buffer.concat([Buffer.from(LINES), Buffer.alloc(LARGEST_MANIFEST, '#\n')]);

test('an oversized manifest is refused unread', () => {
  const source = bufferSource('x.manifest', OVERSIZED);
  const read = vi.spyOn(source, 'read');
  expect(readManifest(source)).toMatchObject({
    entries: [],
    problem: { reason: 'it is larger than 16.0 MB' },
  });
  expect(read).not.toHaveBeenCalled();
});

test('it is not replaced unasked', async () => {
  const folder = scratch({
    'x.manifest': OVERSIZED,
    'x.1.base.aof': aof('SET a 1'),
    'x.1.incr.aof': aof('SET b 1'),
  });
  const report = await checkAof(folder);
  expect(codesOf(report)).toEqual(['manifest-invalid']);
  // A server does load this one.
  expect(report.verdict).toContain('cannot tell whether a server loads it');
  expect((await checkAof(folder, { fix: true })).status).toBe('refused');
  expect((await checkAof(folder, { fix: true, yes: true })).result.commands).toBe(2);
});
