import { Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Kind } from '../processors.js';
import type { SealedJob } from './bundles.js';

export interface Envelope {
  /** The session that added the jobs, and waits for their outcomes. */
  owner: string;
  jobs: SealedJob[];
}

export interface QueuesOptions {
  redis: Redis;
  /** In front of every key of this installation. */
  prefix: string;
  sessionId: string;
  onError: (error: unknown) => void;
}

/** Jobs mostly wait for a peer, and whoever adds them limits their number. */
const CONCURRENCY = 1_000_000;

/** Each session listens on its channel, so a channel with no listener means that it has ended. */
export const channelOf = (prefix: string, sessionId: string): string =>
  `${prefix}:reports:${sessionId}`;

/** The BullMQ queues and workers of one session. A kind that runs `here` has a private queue. */
export class Queues {
  readonly #options: QueuesOptions;
  readonly #queues = new Map<string, Queue<Envelope>>();
  readonly #workers: Worker<Envelope>[] = [];
  readonly #privateNames: string[] = [];
  /** A hash of each session's private queues, by which a later session finds what it left. */
  readonly #sessionsKey: string;

  constructor(options: QueuesOptions) {
    this.#options = options;
    this.#sessionsKey = `${options.prefix}:sessions`;
  }

  of(kind: Kind): Queue<Envelope> {
    const name = this.#nameOf(kind);
    let queue = this.#queues.get(name);
    if (!queue) this.#queues.set(name, (queue = this.#openQueue(name)));
    return queue;
  }

  work(kind: Kind, run: (envelope: Envelope) => Promise<void>): void {
    const { redis, prefix, onError } = this.#options;
    const { name } = this.of(kind);
    if (kind.runs === 'here') {
      this.#privateNames.push(name);
      this.announce().catch(onError);
    }
    const worker = new Worker<Envelope>(name, ({ data }) => run(data), {
      connection: redis,
      prefix,
      concurrency: CONCURRENCY,
      // The job of a killed worker is dropped: its owner decides whether it runs again.
      maxStalledCount: 0,
      runRetryDelay: 100,
    });
    worker.on('error', onError);
    this.#workers.push(worker);
  }

  /** Being a write, this also fails on a Redis that is full or read-only. */
  async announce(): Promise<void> {
    const { redis, sessionId } = this.#options;
    await redis.hset(this.#sessionsKey, sessionId, JSON.stringify(this.#privateNames));
  }

  async hasEnded(sessionId: string): Promise<boolean> {
    const { redis, prefix } = this.#options;
    const [, listeners] = await redis.pubsub('NUMSUB', channelOf(prefix, sessionId));
    return Number(listeners) === 0;
  }

  async removeLeftovers(): Promise<void> {
    const { redis } = this.#options;
    for (const [sessionId, names] of Object.entries(await redis.hgetall(this.#sessionsKey))) {
      if (await this.hasEnded(sessionId))
        await this.#remove(sessionId, JSON.parse(names) as string[]);
    }
  }

  /** Takes no more jobs, waits for those taken, and removes the private queues. */
  async retire(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await this.#remove(this.#options.sessionId, this.#privateNames);
  }

  /** Needs no answer from Redis. */
  abandon(): void {
    for (const worker of this.#workers) worker.close(true).catch(() => {});
    for (const queue of this.#queues.values()) queue.close().catch(() => {});
  }

  async #remove(sessionId: string, names: readonly string[]): Promise<void> {
    for (const name of names) {
      const queue = this.#openQueue(name);
      await queue.obliterate({ force: true }).finally(() => queue.close());
    }
    await this.#options.redis.hdel(this.#sessionsKey, sessionId);
  }

  #nameOf({ name, runs }: Kind): string {
    return runs === 'here' ? `${name}.${this.#options.sessionId}` : name;
  }

  #openQueue(name: string): Queue<Envelope> {
    const { redis, prefix, onError } = this.#options;
    const queue = new Queue<Envelope>(name, {
      connection: redis,
      prefix,
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
      streams: { events: { maxLen: 0 } },
    });
    queue.on('error', onError);
    return queue;
  }
}
