import { parentPort, Worker } from 'node:worker_threads';
import { BusyMap } from '../../server/support/busy-map.js';
import { messageOf, UnavailableError } from '../../server/support/errors.js';
import type { Logger } from '../../server/support/logger.js';

type Methods = Record<string, (...args: never[]) => unknown>;
type Call = [id: number, method: string, args: never[]];
type Answer = { id: number; result?: unknown; error?: string } | { warning: string };

interface Waiter {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

// V8 would let the young generation of each thread grow to 48 MB.
const YOUNG_GENERATION_MB = 12;

/** Calls the methods of a worker thread. It starts at the first call, and again after its death. */
export class Thread<Api extends Methods & { close(): unknown }> {
  readonly #script: URL;
  readonly #workerData: unknown;
  readonly #logger: Logger;
  #waiters = new BusyMap<number, Waiter>();
  #worker: Worker | undefined;
  #lastId = 0;
  #closed = false;

  constructor(script: URL, workerData: unknown, logger: Logger) {
    this.#script = script;
    this.#workerData = workerData;
    this.#logger = logger;
  }

  /** Rejects with an `UnavailableError`, whatever went wrong. */
  call<Name extends keyof Api>(
    method: Name,
    ...args: Parameters<Api[Name]>
  ): Promise<Awaited<ReturnType<Api[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw new UnavailableError('The store is closed');
      this.#worker ??= this.#start();
      this.#worker.postMessage([++this.#lastId, method, args]);
      this.#waiters.set(this.#lastId, { resolve, reject });
    });
  }

  /** Calls made before this one are begun first. */
  async close(): Promise<void> {
    const worker = this.#worker;
    const closing = worker && (this as Thread<{ close(): unknown }>).call('close');
    this.#closed = true;
    // A thread that could not open its files, or has died, has nothing to close.
    await closing?.catch(() => {});
    await worker?.terminate();
  }

  #start(): Worker {
    const worker = new Worker(this.#script, {
      workerData: this.#workerData,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    let cause: unknown;
    worker.on('message', (answer: Answer) => this.#take(answer));
    worker.on('error', (error) => (cause = error));
    worker.on('exit', () => {
      this.#worker = undefined;
      const message = this.#closed ? 'The store is closed' : 'A storage thread has stopped';
      if (!this.#closed) this.#logger.error({ err: cause }, message);
      for (const waiter of this.#waiters.values()) waiter.reject(new UnavailableError(message));
      this.#waiters = new BusyMap();
    });
    return worker;
  }

  #take(answer: Answer): void {
    if ('warning' in answer) return this.#logger.warn({}, answer.warning);
    const waiter = this.#waiters.get(answer.id);
    this.#waiters.delete(answer.id);
    if (answer.error === undefined) waiter?.resolve(answer.result);
    else waiter?.reject(new UnavailableError(answer.error));
  }
}

/** The worker's side of a `Thread`. Where `open` throws, the next call tries it again. */
export function serveCalls(open: () => Methods): void {
  let api: Methods | undefined;
  parentPort?.on('message', ([id, method, args]: Call) => {
    const succeed = (result: unknown): void => answer({ id, result });
    const fail = (error: unknown): void => answer({ id, error: explain(error) });
    try {
      api ??= open();
      const result = api[method]!(...args);
      if (result instanceof Promise) result.then(succeed, fail);
      else succeed(result);
    } catch (error) {
      fail(error);
    }
  });
}

/** Writes to the log of the main thread. */
export function warn(warning: string): void {
  answer({ warning });
}

function answer(message: Answer): void {
  parentPort?.postMessage(message);
}

function explain(error: unknown): string {
  const isFromSqlite = error instanceof Error && error.name === 'SqliteError';
  return isFromSqlite ? `Storage failed: ${error.message}` : messageOf(error);
}
