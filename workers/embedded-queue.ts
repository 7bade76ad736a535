import { UnavailableError } from '../server/support/errors.js';
import { fromJson, Processors, QUEUE_CLOSED, toJson } from './processors.js';
import type { JobKind, JobQueue, Processor } from './queue.js';

/** Runs each job at once, in this process. */
export class EmbeddedQueue implements JobQueue {
  readonly #processors = new Processors();
  #closed = false;

  process<Input, Output>(kind: JobKind<Input, Output>, processor: Processor<Input, Output>): void {
    this.#processors.add(kind, processor);
  }

  async run<Input, Output>(kind: JobKind<Input, Output>, input: Input): Promise<Output> {
    if (this.#closed) throw new UnavailableError(QUEUE_CLOSED);
    return fromJson(await this.#processors.run(kind, toJson(input))) as Output;
  }

  fault(): string | undefined {
    return this.#closed ? QUEUE_CLOSED : undefined;
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#processors.finish();
  }
}
