import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { Thread } from '../../io/thread.js';
import { Failure, toFailure } from '../../model/finding.js';
import type { Progress } from '../../model/report.js';
import { checkBackup, unopened, type CheckedBackup, type Job } from './check-backup.js';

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

/** Takes jobs until none is left. A thread that dies fails its job, and another takes its place. */
async function runThread(
  take: () => Job | undefined,
  finish: (job: Job, examined: CheckedBackup[]) => void,
): Promise<void> {
  let thread: Thread<CheckedBackup[]> | undefined;
  for (let job = take(); job; job = take()) {
    thread ??= new Thread(new URL('./check-thread.js', import.meta.url));
    try {
      thread.send(job);
      finish(job, await thread.receive());
    } catch (error) {
      await thread.terminate();
      thread = undefined;
      finish(job, [unopened(job.path, threadFailure(error).findings)]);
    }
  }
  await thread?.terminate();
}

/** Does the jobs, at most `threads` at a time. By default that is one for each core, or one for little work. */
export async function checkAll(
  jobs: Job[],
  threads: number | undefined,
  progress?: Progress,
): Promise<Map<Job, CheckedBackup[]>> {
  const results = new Map<Job, CheckedBackup[]>();
  const sizes = new Map(jobs.map((job) => [job, sizeOf(job.path)]));
  const size = (job: Job): number => sizes.get(job) ?? 0;
  // The largest is taken first, so that it is not left to run alone at the end.
  const queue = jobs.filter((job) => sizes.get(job) !== null).sort((a, b) => size(a) - size(b));
  const total = queue.reduce((sum, job) => sum + size(job), 0);
  const count = Math.min(queue.length, threads ?? (total < WORTH_THREADS ? 1 : availableParallelism()));
  let done = 0;
  const finish = (job: Job, examined: CheckedBackup[]): void => {
    results.set(job, examined);
    progress?.(job.path, (done += size(job)), total);
  };
  if (count > 1) await Promise.all(Array.from({ length: count }, () => runThread(() => queue.pop(), finish)));
  for (const job of jobs) if (!results.has(job)) results.set(job, await checkBackup(job, progress));
  return results;
}
