import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { BackupFacts } from '../../backups/facts.js';
import { Thread } from '../../io/thread.js';
import { Failure, toFailure } from '../../model/finding.js';
import type { Progress } from '../../model/report.js';
import { checkBackup, unopened, type CheckRequest } from './check-backup.js';

/** Below this, the work is done before a thread has started and warmed up. */
const WORTH_THREADS = 32 << 20;
const USUAL_EXPANSION = 4;

/** Roughly the bytes to read. Null for what only this thread can open, such as a pipe. */
function sizeOf(path: string): number | null {
  try {
    if (path === '-' || !statSync(path).isFile()) return null;
    if (!path.endsWith('.manifest'))
      return statSync(path).size * (/\.(t?gz|zst)$/.test(path) ? USUAL_EXPANSION : 1);
    const parts = readdirSync(dirname(path)).filter((name) => name.startsWith(basename(path, '.manifest')));
    return parts.reduce((sum, name) => sum + statSync(join(dirname(path), name)).size, 0);
  } catch {
    return null;
  }
}

function threadFailure(error: unknown): Failure {
  const failure = toFailure(error);
  const advice = 'Try --jobs 1, or a machine with more memory.';
  return failure.code === 'limit-exceeded' ? new Failure(failure.code, failure.message, { advice }) : failure;
}

/** Takes requests until none is left. A thread that dies fails its request, and another takes its place. */
async function runThread(
  take: () => CheckRequest | undefined,
  finish: (request: CheckRequest, facts: BackupFacts[]) => void,
): Promise<void> {
  let thread: Thread<BackupFacts[]> | undefined;
  for (let request = take(); request; request = take()) {
    thread ??= new Thread(new URL('./check-thread.js', import.meta.url));
    try {
      thread.send(request);
      finish(request, await thread.receive());
    } catch (error) {
      await thread.terminate();
      thread = undefined;
      finish(request, [unopened(request.path, threadFailure(error).findings)]);
    }
  }
  await thread?.terminate();
}

/** Does the requests, at most `threads` at a time. By default that is one for each core, or one for little work. */
export async function checkAll(
  requests: CheckRequest[],
  threads: number | undefined,
  progress?: Progress,
): Promise<Map<CheckRequest, BackupFacts[]>> {
  const results = new Map<CheckRequest, BackupFacts[]>();
  const sizes = new Map(requests.map((request) => [request, sizeOf(request.path)]));
  const size = (request: CheckRequest): number => sizes.get(request) ?? 0;
  // The largest is taken first, so that it is not left to run alone at the end.
  const queue = requests.filter((request) => sizes.get(request) !== null).sort((a, b) => size(a) - size(b));
  const total = queue.reduce((sum, request) => sum + size(request), 0);
  const count = Math.min(queue.length, threads ?? (total < WORTH_THREADS ? 1 : availableParallelism()));
  let done = 0;
  const finish = (request: CheckRequest, facts: BackupFacts[]): void => {
    results.set(request, facts);
    progress?.(request.path, (done += size(request)), total);
  };
  if (count > 1) await Promise.all(Array.from({ length: count }, () => runThread(() => queue.pop(), finish)));
  for (const request of requests)
    if (!results.has(request)) results.set(request, await checkBackup(request, progress));
  return results;
}
