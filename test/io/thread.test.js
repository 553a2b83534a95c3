import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, expect, test, vi } from 'vitest';
import { Thread } from '../../dist/io/thread.js';
import { ROOT, scratch } from '../support/files.js';

const FINDING = pathToFileURL(join(ROOT, 'dist/model/finding.js'));

/** A thread whose function has this body. */
function threadOf(body, data) {
  const script = `import { Failure } from '${FINDING}'; export default (data, parent) => { ${body} };`;
  return new Thread(pathToFileURL(join(scratch({ 'test-thread.mjs': script }), 'test-thread.mjs')), data);
}

const warnings = () => vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
afterEach(() => vi.restoreAllMocks());

test('messages arrive whole and in order, also after the thread has ended', async () => {
  const thread = threadOf('for (let n = 0; n < data; n++) parent.postMessage(n);', 2000);
  for (let n = 0; n < 2000; n++) expect(await thread.receive()).toBe(n);
  await expect(thread.receive()).rejects.toThrow('ended without an answer');
  await thread.terminate();
});

test('a thread answers what it is sent', async () => {
  const thread = threadOf("parent.on('message', (n) => parent.postMessage(n + data));", 10);
  for (const n of [1, 2, 3]) {
    thread.send(n);
    expect(await thread.receive()).toBe(n + 10);
  }
  await thread.terminate();
});

test.each([
  ['a failure', "throw new Failure('io-error', 'Gone.', { file: 'a' });", { code: 'io-error', file: 'a' }],
  ['a bug', 'null.field;', { code: 'internal-error' }],
  ['an error in a callback', "setTimeout(() => { throw new Failure('usage', 'No.'); });", { code: 'usage' }],
  ['a stray rejection', "Promise.reject(new Failure('usage', 'No.'));", { code: 'usage' }],
  ['a script that does not load', 'not JavaScript', { code: 'internal-error' }],
])('%s is thrown to whoever waits, and told only once', async (_name, body, expected) => {
  const warn = warnings();
  const thread = threadOf(body);
  await expect(thread.receive()).rejects.toMatchObject({ findings: [expected] });
  await thread.terminate();
  expect(warn).not.toHaveBeenCalled();
});

test('a thread that cannot be started fails like any other', async () => {
  const thread = threadOf('', () => 'a function cannot be sent');
  await expect(thread.receive()).rejects.toThrow('could not be cloned');
  await thread.terminate();
});

test('an owner that never yields hears of an error, as a warning if it did not ask', () => {
  const warn = warnings();
  const ended = new Int32Array(new SharedArrayBuffer(4));
  const signalAtExit = "process.on('exit', () => { Atomics.store(data, 0, 1); Atomics.notify(data, 0); });";
  const thread = threadOf(`${signalAtExit} throw new Error('broken');`, ended);
  Atomics.wait(ended, 0, 0, 60_000);
  thread.release();
  expect(warn.mock.calls).toMatchObject([
    [expect.stringContaining('broken'), { code: 'KVTOOL_THREAD_FAILED' }],
  ]);
});

// The single file and the executable have nothing beside them, and the build finds threads by their names.
test('the source starts threads in one way, and looks for no other file of its own', () => {
  const paths = readdirSync(join(ROOT, 'src'), { recursive: true });
  const strays = paths
    .filter((path) => path.endsWith('.ts') && path !== join('io', 'thread.ts'))
    .filter((path) => {
      const source = readFileSync(join(ROOT, 'src', path), 'utf8');
      const rest = source.replace(/new URL\(\s*'[^']+-thread\.js',\s*import\.meta\.url,?\s*\)/g, '');
      return /new Worker\b|import\.meta|__dirname/.test(rest);
    });
  expect(strays).toEqual([]);
});
