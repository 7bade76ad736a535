import { parentPort, Worker } from 'node:worker_threads';
import { BusyMap } from '../../server/support/busy-map.js';
import { messageOf, UnavailableError } from '../../server/support/errors.js';
import type { Logger } from '../../server/support/logger.js';

type Methods = Record<string, (...args: never[]) => unknown>;
type Call = [id: number, method: string, args: never[]];
type Answer = { id: number; result?: unknown; error?: string } | { warning: string };

type Result<Method extends Methods[string]> = Promise<Awaited<ReturnType<Method>>>;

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
  readonly #gathered: Call[] = [];
  #worker: Worker | undefined;
  #lastId = 0;
  #closed = false;

  constructor(script: URL, workerData: unknown, logger: Logger) {
    this.#script = script;
    this.#workerData = workerData;
    this.#logger = logger;
  }

  /** Rejects with an `UnavailableError`, whatever went wrong. */
  call<Name extends keyof Api>(method: Name, ...args: Parameters<Api[Name]>): Result<Api[Name]> {
    this.#sendGathered();
    const result = this.#gather(method, args);
    this.#sendGathered();
    return result;
  }

  /**
   * A `call` that shares one message with the others of this turn of the event loop, and so do their
   * answers. Waking a thread costs more than a short read does.
   */
  callSoon<Name extends keyof Api>(
    method: Name,
    ...args: Parameters<Api[Name]>
  ): Result<Api[Name]> {
    if (this.#gathered.length === 0) setImmediate(() => this.#sendGathered());
    return this.#gather(method, args);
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

  #gather<Name extends keyof Api>(method: Name, args: unknown[]): Result<Api[Name]> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw new UnavailableError('The store is closed');
      this.#worker ??= this.#start();
      this.#gathered.push([++this.#lastId, method as string, args as never[]]);
      this.#waiters.set(this.#lastId, { resolve, reject });
    });
  }

  #sendGathered(): void {
    if (this.#gathered.length > 0) this.#worker?.postMessage(this.#gathered.splice(0));
  }

  #start(): Worker {
    const worker = new Worker(this.#script, {
      workerData: this.#workerData,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    let cause: unknown;
    worker.on('message', (answers: Answer[]) => answers.forEach((one) => this.#take(one)));
    worker.on('error', (error) => (cause = error));
    worker.on('exit', () => {
      this.#worker = undefined;
      const message = this.#closed ? 'The store is closed' : 'A storage thread has stopped';
      if (!this.#closed) this.#logger.error({ err: cause }, message);
      for (const waiter of this.#waiters.values()) waiter.reject(new UnavailableError(message));
      this.#waiters = new BusyMap();
      this.#gathered.length = 0;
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
  function serve([id, method, args]: Call): void {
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
  }
  parentPort?.on('message', (calls: Call[]) => calls.forEach(serve));
}

/** Writes to the log of the main thread. */
export function warn(warning: string): void {
  answer({ warning });
}

const unsentAnswers: Answer[] = [];

function answer(message: Answer): void {
  if (unsentAnswers.push(message) > 1) return;
  // A tick that a microtask asks for comes after all microtasks, so also after async methods.
  queueMicrotask(() => process.nextTick(() => parentPort?.postMessage(unsentAnswers.splice(0))));
}

function explain(error: unknown): string {
  const isFromSqlite = error instanceof Error && error.name === 'SqliteError';
  return isFromSqlite ? `Storage failed: ${error.message}` : messageOf(error);
}
