// How a run that writes files is stopped by a signal.
//
// Node runs a signal's handler only when its thread is idle, and a job's thread never is. So the command line
// runs such a job in a second thread, and the two share a few flags. While the job has nothing on disk to take
// back, a signal ends the process at once. Within `withCleanup`, the job's next read or write throws
// `Interrupted` instead, and the code that cleans up after a failing disk cleans up after this too.
//
// Until `obeyStopFlags` is called, nothing here has any effect. The library never calls it.

const [REQUESTED, CLEANUPS, COMMITTED] = [0, 1, 2];

/** Shared between the thread that hears signals and the one that works. */
export type StopFlags = Int32Array;

export const newStopFlags = (): StopFlags => new Int32Array(new SharedArrayBuffer(12));

export const requestStop = (shared: StopFlags): void => void Atomics.store(shared, REQUESTED, 1);

/** Each side sets its own flag before it reads the other's, so that one of them always notices. */
export const needsCleanup = (shared: StopFlags): boolean => Atomics.load(shared, CLEANUPS) > 0;

export const hasCommitted = (shared: StopFlags): boolean => Atomics.load(shared, COMMITTED) > 0;

export class Interrupted extends Error {}

let flags: StopFlags | undefined;
let shields = 0;

export function obeyStopFlags(shared: StopFlags): void {
  flags = shared;
}

export function stopIfRequested(): void {
  if (flags && shields === 0 && Atomics.load(flags, REQUESTED) > 0) throw new Interrupted('Interrupted.');
}

/** Runs work that makes files and removes them again if it throws. A signal waits for that. */
export async function withCleanup<T>(work: () => T | Promise<T>): Promise<T> {
  if (flags) Atomics.add(flags, CLEANUPS, 1);
  try {
    stopIfRequested();
    return await work();
  } finally {
    if (flags) Atomics.sub(flags, CLEANUPS, 1);
  }
}

/** Runs work that must not stop half way, such as a roll-back. */
export function uninterrupted<T>(work: () => T): T {
  shields++;
  try {
    return work();
  } finally {
    shields--;
  }
}

/** The job's result now stands on disk, and the user should hear of it rather than of a late signal. */
export function noteCommitted(): void {
  if (flags) Atomics.store(flags, COMMITTED, 1);
}
