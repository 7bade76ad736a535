import type { DeliveryRecord, Destination } from '../../db/records.js';
import type { OutboxStore } from '../../db/store.js';
import type { Clock } from '../../server/support/clock.js';
import { messageOf } from '../../server/support/errors.js';
import type { Logger } from '../../server/support/logger.js';
import { originOf, parseUrl } from '../../server/support/url.js';
import type { JobQueue } from '../queue.js';
import type { Channel, Gathering } from './channel.js';
import { DELIVERY_JOB, type Failure, fitBatch, MAX_BATCH_MESSAGES } from './job.js';
import {
  backOffMs,
  isRefusedForGood,
  MAX_AGE_MS,
  MIN_FAILING_MS,
  retryAfterMs,
} from './retry-policy.js';
import type { Tries } from './tries.js';

export interface LaneOptions {
  outbox: OutboxStore;
  queue: JobQueue;
  clock: Clock;
  logger: Logger;
}

/** The milliseconds until the next turn, or that nothing is left of what this one found. */
export type NextTurn = number | 'empty';

/** Batches grow only while they arrive, so a failing destination holds few rows in memory. */
const MIN_BATCH_MESSAGES = 8;
/** Likewise for a channel that gathers. */
const MIN_BULK_MESSAGES = 100;
export const MAX_BULK_MESSAGES = 1000;
const MAX_BULK_CHARACTERS = 4 * 1024 * 1024;
/** To count a batch is to read it, which for a large one is not done at each new delivery. */
const LARGE_RECOUNT_MS = 250;
/** A fault of the store or the queue is not the receiver's, and its end should show soon. */
const MAX_OWN_FAULT_RETRY_MS = 5000;

/** The deliveries of one destination. Its turns must not overlap. */
export class Lane {
  readonly key: string;
  /** All of the URL that may be logged. Known after `findOrigin`. */
  origin: string | undefined;
  /** Set where its last turn waited for more deliveries: how soon after a new one to look again. */
  recountAfterMs: number | undefined;
  readonly #options: LaneOptions;
  readonly #tries: Tries;
  readonly #channels: ReadonlyMap<string, Channel>;
  #scheme = '';
  #destination: Destination | undefined;
  #lastDelivered = 0;
  #failures = 0;
  #failingSince = 0;
  #ownFaults = 0;
  /** Delivered but still in the outbox. Kept, so that a full disk does not send them over and over. */
  #arrivedIds: number[] | undefined;

  constructor(
    key: string,
    options: LaneOptions,
    tries: Tries,
    channels: ReadonlyMap<string, Channel>,
  ) {
    this.#tries = tries;
    this.#channels = channels;
    this.key = key;
    this.#options = options;
  }

  get isFailing(): boolean {
    return this.#failures > 0;
  }

  async findOrigin(): Promise<NextTurn> {
    const [first] = await this.#options.outbox.waiting(this.key, 1);
    if (!first) return 'empty';
    this.#destination = first.destination;
    const url = parseUrl(first.destination.url);
    this.origin = url ? originOf(url) : 'an invalid URL';
    this.#scheme = url?.protocol.slice(0, -1) ?? '';
    return 0;
  }

  /** Sends the oldest deliveries and records how that went. Rejects on a fault of our own. */
  async sendBatch(): Promise<NextTurn> {
    const { outbox, queue, logger } = this.#options;
    this.recountAfterMs = undefined;
    await this.#removeArrived();
    const channel = this.#channels.get(this.#scheme);
    const gathering = channel?.gathering?.(this.#destination!);
    const limit = this.#batchLimit(gathering);
    const waiting = await outbox.waiting(this.key, limit);
    const isAll = waiting.length < limit;
    const batch = gathering ? fitBulk(waiting) : fitBatch(waiting);
    if (!batch[0]) return 'empty';
    const gatherMs = gathering && isAll ? this.#gatherMs(waiting, gathering) : 0;
    if (gatherMs > 0) {
      this.recountAfterMs = waiting.length < MIN_BULK_MESSAGES ? 0 : LARGE_RECOUNT_MS;
      return gatherMs;
    }
    const { destination } = batch[0];
    const messages = batch.map(({ messageId, body, call }) => ({ messageId, body, call }));
    const { delivered, failure } = await this.#tries.follow(batch, () =>
      channel
        ? channel.send({ destination, messages })
        : queue.run(DELIVERY_JOB, { destination, messages }),
    );
    if (delivered === 0 && !failure) throw new Error('The worker is shutting down');
    this.#lastDelivered = delivered;
    if (delivered > 0) {
      if (this.isFailing) logger.info({ origin: this.origin }, 'Deliveries arrive again');
      this.#failures = 0;
      this.#arrivedIds = batch.slice(0, delivered).map(({ id }) => id);
      await this.#removeArrived();
    }
    const waitMs = failure ? await this.#recordFailure(batch[delivered]!, failure) : 0;
    this.#ownFaults = 0;
    return isAll && delivered === waiting.length ? 'empty' : waitMs;
  }

  /** For a turn that rejected. It counts as no try of the delivery. */
  afterOwnFault(error: unknown): NextTurn {
    const { queue, logger } = this.#options;
    // The queue logs its own outage, once for all destinations.
    const level = ++this.#ownFaults === 1 && !queue.fault() ? 'warn' : 'debug';
    logger[level]({ origin: this.origin, reason: messageOf(error) }, 'Deliveries are held up');
    return backOffMs(this.#ownFaults, MAX_OWN_FAULT_RETRY_MS);
  }

  #batchLimit(gathering: Gathering | undefined): number {
    const [least, most] = gathering
      ? [Math.max(gathering.size, MIN_BULK_MESSAGES), MAX_BULK_MESSAGES]
      : [MIN_BATCH_MESSAGES, MAX_BATCH_MESSAGES];
    return Math.min(Math.max(2 * this.#lastDelivered, least), most);
  }

  /** What has been tried before does not wait for company. */
  #gatherMs(waiting: readonly DeliveryRecord[], { size, timeoutMs }: Gathering): number {
    const { attempts, createdAt } = waiting[0]!;
    if (waiting.length >= size || attempts > 0) return 0;
    return Math.min(createdAt + timeoutMs - this.#options.clock.now(), timeoutMs);
  }

  async #removeArrived(): Promise<void> {
    if (this.#arrivedIds) await this.#options.outbox.remove(this.#arrivedIds);
    this.#arrivedIds = undefined;
  }

  async #recordFailure({ id, createdAt }: DeliveryRecord, failure: Failure): Promise<number> {
    const { outbox, clock, logger } = this.#options;
    const now = clock.now();
    const { reason } = failure;
    const details = { origin: this.origin, reason };
    const askedMs = retryAfterMs(failure.retryAfter, now);
    if (isRefusedForGood(failure, now - createdAt)) {
      await outbox.recordRefusal(id, reason);
      logger.warn(details, 'A delivery was refused, and is kept as dead');
      this.#failures = 0;
      return askedMs;
    }
    if (this.#failures++ === 0) this.#failingSince = now;
    logger[this.#failures === 1 ? 'warn' : 'debug'](details, 'A delivery will be tried again');
    try {
      await outbox.recordFailure(id, reason);
      if (now - createdAt > MAX_AGE_MS && now - this.#failingSince >= MIN_FAILING_MS) {
        const count = await outbox.markDead(this.key, now - MAX_AGE_MS, reason);
        logger.warn({ ...details, count }, 'Deliveries are a day old, and are kept as dead');
      }
    } catch (error) {
      // The receiver's back-off holds, whatever the state of the store.
      logger.debug({ ...details, fault: messageOf(error) }, 'A failed try was not recorded');
    }
    return Math.max(backOffMs(this.#failures), askedMs);
  }
}

/** One at least, however large. */
function fitBulk(waiting: readonly DeliveryRecord[]): DeliveryRecord[] {
  let characters = 0;
  return waiting.filter(
    ({ body }, at) => (characters += body.length) <= MAX_BULK_CHARACTERS || at === 0,
  );
}
