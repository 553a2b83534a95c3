import type { MessagePort } from 'node:worker_threads';
import { Interrupted, obeyStopFlags } from '../io/interrupt.js';
import { main } from './main.js';
import type { JobNews, JobOrder } from './signals.js';

/** Runs a command line that writes files, while the main thread listens for signals. */
export default async function runCommand({ args, stopFlags }: JobOrder, parent: MessagePort): Promise<void> {
  const tell = (news: JobNews): void => parent.postMessage(news);
  obeyStopFlags(stopFlags);
  tell('started');
  try {
    tell(await main(args));
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    tell('interrupted');
  }
}
