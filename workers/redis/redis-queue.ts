import { StartupError, UnavailableError } from '../../server/support/errors.js';
import { fromJson, Processors, QUEUE_CLOSED, toJson } from '../processors.js';
import type { JobKind, JobQueue, Processor } from '../queue.js';
import { type RedisOptions, Session } from './session.js';

const RECONNECT_DELAY_MS = 500;

/** Runs jobs on BullMQ, and starts a new session whenever Redis was lost. */
export class RedisQueue implements JobQueue {
  readonly #options: RedisOptions;
  readonly #processors = new Processors();
  #session!: Session;
  #connecting: Session | undefined;
  #reconnectTimeout: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;

  private constructor(options: RedisOptions) {
    this.#options = options;
  }

  static async open(options: RedisOptions): Promise<RedisQueue> {
    const queue = new RedisQueue(options);
    await queue.#connect();
    const fault = queue.fault();
    if (fault) throw new StartupError(fault);
    return queue;
  }

  process<Input, Output>(kind: JobKind<Input, Output>, processor: Processor<Input, Output>): void {
    this.#processors.add(kind, processor);
    if (!this.fault()) this.#session.work(kind);
  }

  async run<Input, Output>(kind: JobKind<Input, Output>, input: Input): Promise<Output> {
    const fault = this.fault();
    if (fault) throw new UnavailableError(fault);
    // Throws, since no other process could take the job.
    if (kind.runs === 'here') this.#processors.of(kind);
    return fromJson(await this.#session.run(kind, toJson(input))) as Output;
  }

  fault(): string | undefined {
    return this.#closing ? QUEUE_CLOSED : this.#session.fault;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    clearTimeout(this.#reconnectTimeout);
    this.#connecting?.end(QUEUE_CLOSED);
    await Promise.all([this.#session.close(), this.#processors.finish()]);
  }

  async #connect(): Promise<void> {
    const session: Session = new Session(this.#options, this.#processors, (fault) => {
      if (session !== this.#session || this.#closing) return;
      this.#options.logger.error({ fault }, 'Jobs wait until Redis is back');
      this.#reconnectSoon();
    });
    this.#connecting = session;
    await session.connect();
    this.#connecting = undefined;
    this.#session = session;
    if (!session.fault) for (const kind of this.#processors.kinds) session.work(kind);
  }

  #reconnectSoon(): void {
    const reconnect = async (): Promise<void> => {
      await this.#connect();
      if (this.#closing) return;
      if (this.#session.fault) this.#reconnectSoon();
      else this.#options.logger.info({}, 'Redis is back');
    };
    clearTimeout(this.#reconnectTimeout);
    this.#reconnectTimeout = setTimeout(() => void reconnect(), RECONNECT_DELAY_MS);
  }
}
