import { randomBytes } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { Timer } from '../../server/support/clock.js';
import { messageOf, UnavailableError } from '../../server/support/errors.js';
import { InFlight, withDeadline } from '../../server/support/in-flight.js';
import type { JobQueueOptions } from '../open-queue.js';
import { type Kind, type Processors, QUEUE_CLOSED } from '../processors.js';
import { AwaitedJobs, type Report } from './awaited-jobs.js';
import { Bundles, type SealedJob } from './bundles.js';
import { createConnection, describeFault } from './connection.js';
import { channelOf, Queues } from './queues.js';

export type RedisOptions = JobQueueOptions & { redisUrl: string };

const BEAT_MS = 1000;
const ANSWER_DEADLINE_MS = 10_000;
const GOODBYE_DEADLINE_MS = 2000;

/**
 * The use of Redis from one connect to the first fault. Jobs go out on BullMQ. Outcomes and signs
 * of life come back on a channel, so that Redis keeps nothing of a finished job.
 */
export class Session {
  readonly #id = randomBytes(9).toString('hex');
  readonly #options: RedisOptions;
  readonly #processors: Processors;
  readonly #onLost: (fault: string) => void;
  readonly #prefix: string;
  readonly #redis: Redis;
  readonly #listener: Redis;
  readonly #queues: Queues;
  readonly #awaited = new AwaitedJobs();
  readonly #bundles = new Bundles((kind, jobs) => this.#add(kind, jobs));
  /** The owner of each job that runs here for another process. */
  readonly #owners = new Map<string, string>();
  readonly #reporting = new InFlight();
  #jobCount = 0;
  #beatTimer: Timer | undefined;
  #fault: string | undefined;

  constructor(options: RedisOptions, processors: Processors, onLost: (fault: string) => void) {
    this.#options = options;
    this.#processors = processors;
    this.#onLost = onLost;
    const prefix = (this.#prefix = `scampi:${options.secrets.digest('job queues')}`);
    const redis = (this.#redis = createConnection(options.redisUrl, this.#lose));
    this.#listener = createConnection(options.redisUrl, this.#lose);
    this.#queues = new Queues({ redis, prefix, sessionId: this.#id, onError: this.#lose });
  }

  /** Why the session has ended; `undefined` while it lasts. */
  get fault(): string | undefined {
    return this.#fault;
  }

  /** A failure shows in `fault`. */
  async connect(): Promise<void> {
    this.#listener.on('message', (_channel: string, text: string) => {
      try {
        this.#awaited.hear(JSON.parse(text) as Report);
      } catch (err) {
        this.#options.logger.warn({ err }, 'Ignored an unreadable report of a worker');
      }
    });
    const connect = async (): Promise<void> => {
      await Promise.all([this.#redis.connect(), this.#listener.connect()]);
      await this.#listener.subscribe(channelOf(this.#prefix, this.#id));
      // Left to the server, so that workers which start together do not race for it.
      if (this.#options.role === 'server') await this.#queues.removeLeftovers();
      await this.#beat();
    };
    await withDeadline(connect(), ANSWER_DEADLINE_MS).catch(this.#lose);
  }

  work(kind: Kind): void {
    this.#queues.work(kind, async ({ owner, jobs }) => {
      if (owner === this.#id) await Promise.all(jobs.map((job) => this.#runOwn(job)));
      else await this.#reporting.track(this.#runForOwner(kind, owner, jobs).catch(this.#lose));
    });
  }

  run(kind: Kind, inputJson: string): Promise<string> {
    const jobId = `${this.#id}-${++this.#jobCount}`;
    // URLs and bodies may hold secrets, and Redis may be shared.
    this.#bundles.add(kind, { id: jobId, sealedInput: this.#options.secrets.seal(inputJson) });
    return this.#awaited.add(jobId, kind);
  }

  /** Takes no more jobs, and reports those under way if Redis lets it. */
  async close(): Promise<void> {
    if (this.#fault) return;
    const retired = this.#queues.retire().catch(() => {});
    await this.#processors.finish();
    await this.#reporting.finish(GOODBYE_DEADLINE_MS);
    await withDeadline(retired, GOODBYE_DEADLINE_MS).catch(() => {});
    this.end(QUEUE_CLOSED);
  }

  end(fault: string): void {
    if (this.#fault) return;
    this.#fault = fault;
    this.#beatTimer?.cancel();
    this.#queues.abandon();
    this.#redis.disconnect();
    this.#listener.disconnect();
    this.#awaited.rejectAll(new UnavailableError(fault));
  }

  readonly #lose = (cause: unknown): void => {
    if (this.#fault) return;
    const fault = describeFault(this.#options.redisUrl, cause);
    this.end(fault);
    this.#onLost(fault);
  };

  /** A bundle goes by its first job's id, and so is removed when that job is given up. */
  #add(kind: Kind, jobs: SealedJob[]): void {
    if (this.#fault) return;
    const envelope = { owner: this.#id, jobs };
    this.#queues.of(kind).add(kind.name, envelope, { jobId: jobs[0]!.id }).catch(this.#lose);
  }

  /** From here on the job needs no Redis, so its true outcome is known whatever Redis does. */
  async #runOwn({ id, sealedInput }: SealedJob): Promise<void> {
    const job = this.#awaited.take(id);
    if (!job) return;
    const outcome = this.#runSealed(job.kind, sealedInput);
    job.resolve(outcome);
    await outcome.catch(() => {});
  }

  async #runForOwner(kind: Kind, owner: string, jobs: SealedJob[]): Promise<void> {
    const listeners = await this.#reportRunning(
      owner,
      jobs.map(({ id }) => id),
    );
    if (listeners > 0) await Promise.all(jobs.map((job) => this.#runAndReport(kind, owner, job)));
  }

  async #runAndReport(kind: Kind, owner: string, { id, sealedInput }: SealedJob): Promise<void> {
    this.#owners.set(id, owner);
    const report = await this.#runSealed(kind, sealedInput).then(
      (outputJson): Report => ({ type: 'done', id, outputJson }),
      (error): Report => ({ type: 'failed', id, message: messageOf(error) }),
    );
    this.#owners.delete(id);
    await this.#report(owner, report);
  }

  async #runSealed(kind: Kind, sealedInput: string): Promise<string> {
    return this.#processors.run(kind, this.#options.secrets.open(sealedInput));
  }

  #reportRunning(owner: string, ids: string[]): Promise<number> {
    return this.#report(owner, { type: 'running', ids, runner: this.#id });
  }

  #report(owner: string, report: Report): Promise<number> {
    return this.#redis.publish(channelOf(this.#prefix, owner), JSON.stringify(report));
  }

  /** Checks both connections, tells owners that their jobs still run, and gives up lost jobs. */
  async #beat(): Promise<void> {
    const idsByOwner = new Map<string, string[]>();
    for (const [id, owner] of this.#owners) {
      if (!idsByOwner.get(owner)?.push(id)) idsByOwner.set(owner, [id]);
    }
    await Promise.all([
      this.#listener.ping(),
      this.#queues.announce(),
      ...[...idsByOwner].map(([owner, ids]) => this.#reportRunning(owner, ids)),
      ...this.#awaited.dropSilent().map(({ id, kind }) => this.#queues.of(kind).remove(id)),
      ...this.#awaited.runners().map(async (runner) => {
        if (await this.#queues.hasEnded(runner)) this.#awaited.noteEnded(runner);
      }),
    ]);
    if (this.#fault) return;
    this.#beatTimer = this.#options.clock.setTimer(BEAT_MS, () => {
      withDeadline(this.#beat(), ANSWER_DEADLINE_MS).catch(this.#lose);
    });
  }
}
