import { writeSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { unlessSystemError } from '../io/disk.js';
import { hasCommitted, needsCleanup, newStopFlags, requestStop, type StopFlags } from '../io/interrupt.js';
import { Thread } from '../io/thread.js';
import { toFailure, type ExitCode } from '../model/finding.js';

// The side of io/interrupt.ts that hears the signals.

export interface JobOrder {
  args: string[];
  stopFlags: StopFlags;
}

export type JobNews = 'started' | 'interrupted' | ExitCode;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
type Signal = (typeof SIGNALS)[number];

/** How long a job that has nothing left to clean up gets to print its report. Its reader may be stuck. */
const REPORT_PATIENCE_MS = 2000;

/** Ends by the signal itself: only then does a shell stop the loop or script that it is running. */
function endBy(signal: Signal, stopFlags: StopFlags): never {
  const state = hasCommitted(stopFlags) ? 'What it had written by then is complete' : 'Nothing was changed';
  unlessSystemError(() => writeSync(2, `\nkvtool was stopped by ${signal}. ${state}.\n`), 0);
  process.removeAllListeners(signal);
  if (process.platform !== 'win32') process.kill(process.pid, signal);
  // The first process of a container cannot be killed from within.
  return process.exit(128 + constants.signals[signal]);
}

/** A job that has files to remove, or a result to report, usually ends by itself before this does. */
async function stopJob(signal: Signal, stopFlags: StopFlags): Promise<never> {
  requestStop(stopFlags);
  if (needsCleanup(stopFlags) || hasCommitted(stopFlags)) {
    while (needsCleanup(stopFlags)) await sleep(10);
    await sleep(REPORT_PATIENCE_MS);
  }
  return endBy(signal, stopFlags);
}

/** Runs a command line so that a signal leaves nothing half done. Null if no thread can be started for that. */
export async function runInterruptibly(args: string[]): Promise<ExitCode | null> {
  const stopFlags = newStopFlags();
  const job = new Thread<JobNews>(new URL('./job-thread.js', import.meta.url), {
    args,
    stopFlags,
  } satisfies JobOrder);
  let received: Signal | undefined;
  const onSignal = (signal: Signal): void => {
    // A second Ctrl-C must not cut a roll-back short.
    if (received === undefined) void stopJob((received = signal), stopFlags);
  };
  let hasStarted = false;
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    for (;;) {
      const news = await job.receive();
      if (news === 'started') hasStarted = true;
      else return news === 'interrupted' ? endBy(received ?? 'SIGTERM', stopFlags) : news;
    }
  } catch (error) {
    if (hasStarted) throw error;
    // A repair is worth more than its tidiness, and the journal survives a kill too.
    for (const signal of SIGNALS) process.off(signal, onSignal);
    job.warn(toFailure(error));
    return null;
  } finally {
    job.release();
  }
}
