import { isMainThread } from 'node:worker_threads';
import { serveThread, useBundle, type Bundle, type ThreadScript } from '../io/thread.js';

/** A single executable has no file for a thread to load, so it carries its own source for them. */
async function bundleAt(path: string): Promise<Bundle> {
  if (path !== process.execPath) return { path };
  const { getAsset } = await import('node:sea');
  return { source: getAsset('kvtool.cjs', 'utf8') };
}

async function runCommandLine(path: string): Promise<void> {
  // Should the run ever stall without an answer, that must not pass for success.
  process.exitCode = 70;
  useBundle(await bundleAt(path));
  const { main } = await import('./main.js');
  const exitCode = await main(process.argv.slice(2));
  // Output is written synchronously, so only Node's warnings are waited for, and not threads that wind down.
  process.nextTick(() => process.exit(exitCode));
}

/** Where every bundle begins: as the command line, or as one of its `threads`. `path` is the bundle's own. */
export function start(path: string, threads: Record<string, () => Promise<ThreadScript>>): void {
  if (isMainThread) void runCommandLine(path);
  else void serveThread((url) => threads[url.slice(url.lastIndexOf('/') + 1)]());
}
