// The one way to start a worker. A thread's script is a file named `*-thread.ts`, anywhere in `src`, whose default
// export is a function of the data that it was started with and of a port to its parent. The build finds it by name.
//
// An error in a thread is never dropped. `receive` and `throwIfFailed` throw it, and one that the owner did not ask
// for, because it can do the work itself, becomes a process warning. Errors travel on a port of their own, since an
// owner that is busy in a synchronous loop hears no events.
import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  workerData,
  type MessagePort,
  type TransferListItem,
} from 'node:worker_threads';
import { Failure, toFailure, type Finding } from '../model/finding.js';

export interface ThreadScript {
  default(data: never, parent: MessagePort): void | Promise<void>;
}

/** The bundled program, which holds every thread's script. */
export type Bundle = { path: string } | { source: string };

interface Launch {
  script: string;
  bundle: Bundle | undefined;
  data: unknown;
  messages: MessagePort;
  failures: MessagePort;
}

interface SentFailure {
  findings: Finding[];
  stack: string | undefined;
}

export interface ThreadOptions {
  /** Files that the thread opens stay open if it dies, for a parent that reads them too. */
  sharesFiles?: boolean;
}

let bundle: Bundle | undefined;

/** From now on threads start from this bundle, and not from their own files. */
export function useBundle(program: Bundle): void {
  bundle = program;
}

/** Whether this is the command line, and not the library inside someone else's program. */
export const isCommandLine = (): boolean => bundle !== undefined;

/** The first thing that runs in a new thread. */
export async function serveThread(load: (url: string) => Promise<ThreadScript>): Promise<void> {
  const launch = workerData as Launch;
  bundle = launch.bundle;
  const fail = (error: unknown): void => {
    const stack = error instanceof Error ? error.stack : undefined;
    launch.failures.postMessage({ findings: toFailure(error).findings, stack } satisfies SentFailure);
    process.exit(1);
  };
  process.on('uncaughtException', fail).on('unhandledRejection', fail);
  try {
    await (await load(launch.script)).default(launch.data as never, launch.messages);
  } catch (error) {
    fail(error);
  }
}

function spawn(launch: Launch, { sharesFiles }: ThreadOptions): Worker {
  const options = {
    workerData: launch,
    transferList: [launch.messages, launch.failures],
    trackUnmanagedFds: !sharesFiles,
  };
  if (bundle && 'path' in bundle) return new Worker(bundle.path, options);
  // Unlike a file, this also starts in a program that was run with --input-type.
  const unbundled = `import(${JSON.stringify(import.meta.url)}).then((m) => m.serveThread((url) => import(url)))`;
  return new Worker(bundle?.source ?? unbundled, { ...options, eval: true });
}

/** For what ends a thread from outside its script. */
function failureOfWorker(error: unknown): Failure {
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'ERR_WORKER_OUT_OF_MEMORY')
    return new Failure('limit-exceeded', 'A thread ran out of memory.');
  if (code === 'ERR_WORKER_INIT_FAILED' || code === 'ERR_ACCESS_DENIED')
    return new Failure('limit-exceeded', `A thread could not be started: ${message}`);
  return toFailure(error);
}

/** A running script that sends `Message`s. End it with `release` or `terminate`, however the work ended. */
export class Thread<Message = never> {
  private readonly worker: Worker | undefined;
  private readonly messages: MessagePort;
  private readonly failures: MessagePort;
  private readonly inbox: Message[] = [];
  private failure: Failure | undefined;
  private isFailureTold = false;
  private hasEnded = false;
  private wake: (() => void) | undefined;

  /** `script` is `new URL('./NAME-thread.js', import.meta.url)`. A failure to start is told like any other. */
  constructor(
    private readonly script: URL,
    data?: unknown,
    options: ThreadOptions = {},
  ) {
    const [messages, failures] = [new MessageChannel(), new MessageChannel()];
    this.messages = messages.port1;
    this.failures = failures.port1;
    const launch = { script: script.href, bundle, data, messages: messages.port2, failures: failures.port2 };
    const end = (failure?: Failure): void => {
      this.failure = this.readFailure() ?? failure;
      this.hasEnded = true;
      this.wake?.();
    };
    try {
      this.worker = spawn(launch, options);
      this.worker.on('error', (error) => end(failureOfWorker(error))).on('exit', () => end());
      this.worker.unref();
    } catch (error) {
      end(failureOfWorker(error));
    }
  }

  send(message: unknown, transfer?: TransferListItem[]): void {
    this.messages.postMessage(message, transfer);
  }

  /** The next message, if one has come. Never waits, and needs no turn of the event loop. */
  poll(): Message | undefined {
    return this.inbox.shift() ?? (receiveMessageOnPort(this.messages)?.message as Message | undefined);
  }

  /** Waits for the next message. Throws if the thread ends without one. */
  async receive(): Promise<Message> {
    for (;;) {
      const message = this.poll();
      if (message !== undefined) return message;
      if (this.hasEnded) {
        this.failure ??= toFailure(new Error(`${this.name} ended without an answer`));
        this.throwIfFailed();
      }
      await this.nextEvent();
    }
  }

  /** For an owner that waits on shared memory. Never waits itself. */
  throwIfFailed(): void {
    const failure = this.readFailure();
    if (!failure) return;
    this.isFailureTold = true;
    throw failure;
  }

  /** Stops listening, and leaves the thread to end by itself. What it does from here on counts for nothing. */
  release(): void {
    const failure = this.readFailure();
    if (failure && !this.isFailureTold) this.warn(failure);
    this.messages.close();
    this.failures.close();
  }

  /** Stops the thread, and waits until it has gone. */
  async terminate(): Promise<void> {
    this.release();
    await this.worker?.terminate();
  }

  /** For an owner that caught the thread's failure, and does the work itself. */
  warn(failure: Failure): void {
    this.isFailureTold = true;
    process.emitWarning(`kvtool went on without ${this.name}. ${failure.message}`, {
      code: 'KVTOOL_THREAD_FAILED',
      detail: process.env.KVTOOL_DEBUG && typeof failure.cause === 'string' ? failure.cause : undefined,
    });
  }

  private get name(): string {
    return this.script.pathname.replace(/^.*\/|\.js$/g, '');
  }

  private readFailure(): Failure | undefined {
    const sent = receiveMessageOnPort(this.failures)?.message as SentFailure | undefined;
    if (sent) {
      const [{ code, message, ...details }, ...related] = sent.findings;
      this.failure = new Failure(code, message, details, related);
      this.failure.cause = sent.stack;
    }
    return this.failure;
  }

  /** The thread keeps the process alive only while it is waited for. */
  private async nextEvent(): Promise<void> {
    const keep = (message: Message): void => {
      this.inbox.push(message);
      this.wake?.();
    };
    this.worker?.ref();
    this.messages.on('message', keep);
    await new Promise<void>((resolve) => (this.wake = resolve));
    this.messages.off('message', keep);
    this.worker?.unref();
  }
}
