import { randomUUID } from 'node:crypto';
import type { Destination } from '../../../db/records.js';
import type { Store } from '../../../db/store.js';
import { MAX_TRANSMIT_WAIT_MS } from '../../coap/exchanges.js';
import type { Failure } from '../../lwm2m/outcome.js';
import { pause } from '../../support/clock.js';
import { DAY_MS, HOUR_MS } from '../../support/dates.js';
import { Deferred } from '../../support/deferred.js';
import {
  ConflictError,
  LimitError,
  NotFoundError,
  UnavailableError,
  withFreshState,
} from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { SecretBox } from '../../support/secret-box.js';
import type { Clients } from '../clients.js';
import type { Followers, Share } from '../followers.js';
import { isInChargeOf } from '../nodes/claims.js';
import {
  type DeviceRequest,
  type EndCause,
  isRepeatable,
  resourceOf,
  type Task,
} from './request.js';
import { type Ending, type OpenRequest, RequestQueue } from './request-queue.js';
import { type Attempt, runTask, type TaskRunnerParts } from './task-runner.js';

const KEPT_MS = 7 * DAY_MS;
const PRUNE_EVERY_MS = HOUR_MS;
const MAY_HAVE_RUN = '; it may have run, and is not sent again';
const SERVER_STOPPED = 'The server stopped before the device answered';
const MOVED = 'The device went on at another node before it answered';

const HOW_IT_LEFT = {
  deregistered: 'The device deregistered',
  expired: "The device's lifetime ran out",
  revoked: "The device's credentials were changed",
};

export interface RequestsParts extends TaskRunnerParts {
  clients: Clients;
  followers: Followers;
  store: Store;
  secrets: SecretBox;
  logger: Logger;
  /** Aborts when the server no longer waits for devices. */
  stopping: AbortSignal;
  wake: (endpoint: string) => void;
}

export interface RequestOptions {
  /** Without it, the caller is taken to wait for the outcome. */
  destination?: Destination;
  /** @defaultValue a day; for a caller that waits on a listening device, 93 s to be sent */
  timeoutSeconds?: number;
  withNames?: boolean;
  /** With it, the followers hear of the outcome, also after a restart. */
  tag?: string;
  /** The device need not be registered, and may leave and come back meanwhile. */
  awaitsRegistration?: boolean;
  /** Is stored with the request, or not at all. */
  share?: Share;
}

const ending = (cause: EndCause, reason: string): Ending => ({ ok: false, cause, reason });

/** Requests to devices: each is stored before it is accepted, and gets exactly one outcome. */
export class Requests {
  readonly #parts: RequestsParts;
  readonly #queue: RequestQueue;
  #isStarted = false;

  constructor(parts: RequestsParts) {
    this.#parts = parts;
    this.#queue = new RequestQueue(parts.store, parts.clock, parts.stopping, parts.followers);
    const { cluster } = parts.store;
    this.#queue.on('due', (request) => {
      if (!cluster) return this.#expire(request);
      // Where the store is away, all are reviewed once it is back.
      cluster.caughtUp().then(
        () => this.#review(request),
        () => {},
      );
    });
    cluster?.on('members', () => this.#reviewAll());
    parts.lwm2m.registry.on('claimed', ({ endpoint }) => this.review(endpoint, MOVED));
    parts.lwm2m.registry.on('closed', ({ endpoint, otherNode }, departure) => {
      if (departure === 'replaced' || otherNode) return;
      for (const request of this.#queue.of(endpoint) ?? []) {
        if (request.record.details.awaitsRegistration) continue;
        this.#giveUp(request, 'left', `${HOW_IT_LEFT[departure]} before it answered`);
      }
    });
  }

  get openCount(): number {
    return this.#queue.size;
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#parts.store.requests.unfinished()) {
      for (const record of chunk as DeviceRequest[]) this.#queue.restore(record);
    }
  }

  /** Once the registrations are restored too. */
  start(): void {
    this.#isStarted = true;
    this.#reviewAll();
    void this.#pruneOutcomes();
  }

  /** Takes in what another node has stored of a request. `review` is to follow. */
  takeIn(record: DeviceRequest): void {
    this.#queue.takeIn(record);
  }

  /** Ends those that can have no answer any more, if that is this node's to do. */
  review(endpoint: string, whyUnanswered?: string): void {
    for (const request of this.#queue.of(endpoint) ?? []) this.#review(request, whyUnanswered);
  }

  endpointOf(openId: string): string | undefined {
    return this.#queue.withId(openId)?.record.endpoint;
  }

  async submit(endpoint: string, task: Task, options: RequestOptions): Promise<OpenRequest> {
    const { clients, lwm2m, clock, secrets, wake } = this.#parts;
    const { destination, timeoutSeconds, withNames, tag, awaitsRegistration, share } = options;
    const mayWaitLong = awaitsRegistration || clients.registered(endpoint).queueMode;
    const model = clients.modelOf(endpoint);
    const holdsSecret =
      'readings' in task &&
      task.readings.some(({ path }) => model.resource(path[0]!, path[2]!)?.secret);
    const usualMs = destination || mayWaitLong ? DAY_MS : MAX_TRANSMIT_WAIT_MS;
    const createdAt = clock.now();
    const record: DeviceRequest = {
      id: randomUUID(),
      endpoint,
      createdAt,
      details: {
        status: 'QUEUED',
        operation: task.kind,
        resource: resourceOf(task),
        expiresAt: createdAt + (timeoutSeconds === undefined ? usualMs : 1000 * timeoutSeconds),
        hasOwnTimeout: timeoutSeconds !== undefined,
        withNames,
        tag,
        awaitsRegistration,
        destination,
        ...(holdsSecret ? { sealedTask: secrets.seal(JSON.stringify(task)) } : { task }),
      },
    };
    return this.#queue.add(record, lwm2m.registry.size, share).finally(() => wake(endpoint));
  }

  /** Resolves once the request has its outcome, its device sleeps, the server stops, or time is up. */
  async settled(request: OpenRequest, patienceMs = Infinity): Promise<DeviceRequest> {
    const { lwm2m, clock, stopping } = this.#parts;
    const over = new AbortController();
    const endsAt = clock.now() + patienceMs;
    for (const signal of [request.ended.signal, stopping]) {
      if (signal.aborted) return request.record;
      signal.addEventListener('abort', () => over.abort(), { signal: over.signal });
    }
    while (!over.signal.aborted) {
      const sleepsAt = lwm2m.registry.named(request.record.endpoint)?.sleepsAt ?? Infinity;
      if (sleepsAt <= clock.now() && request.phase === 'queued') over.abort();
      if (endsAt <= clock.now()) over.abort();
      const untilSleepMs = sleepsAt > clock.now() ? sleepsAt - clock.now() : Infinity;
      await pause(
        clock,
        Math.min(untilSleepMs, endsAt - clock.now(), MAX_TRANSMIT_WAIT_MS),
        over.signal,
      );
    }
    return request.record;
  }

  async find(id: string): Promise<DeviceRequest> {
    const open = this.#queue.withId(id);
    if (open) return this.#shown(open);
    const record = await this.#parts.store.requests.find(id);
    if (!record) throw new NotFoundError(`There is no request ${id}`);
    return record as DeviceRequest;
  }

  waitingFor(endpoint: string): DeviceRequest[] {
    return this.#queue.of(endpoint)?.map((request) => this.#shown(request)) ?? [];
  }

  /** @param onlyIfUnsent refuses where the device's node is another, which may have sent it */
  cancel(id: string, { onlyIfUnsent = false } = {}): Promise<DeviceRequest> {
    return withFreshState(() => this.#cancel(id, onlyIfUnsent));
  }

  async #cancel(id: string, onlyIfUnsent: boolean): Promise<DeviceRequest> {
    const { store, clients, wake } = this.#parts;
    const request = this.#queue.withId(id);
    const { status } = (request ? this.#shown(request) : await this.find(id)).details;
    if (request?.phase !== 'queued' || status !== 'QUEUED') {
      const state = status === 'SENT' ? 'has been sent to the device' : 'has its outcome';
      throw new ConflictError(`The request ${state} already`);
    }
    const fault = store.fault();
    if (fault) throw new UnavailableError(fault);
    const { endpoint } = request.record;
    const holder = clients.find(endpoint)?.otherNode;
    if (onlyIfUnsent && holder && store.cluster?.isAlive(holder))
      throw new UnavailableError('The device has just gone on at another node; try again');
    const cancelled = ending('cancelled', 'The request was cancelled');
    if (!store.cluster || request.attempt) await this.#queue.end(request, cancelled);
    else {
      await this.#queue.withdraw(request, cancelled).finally(() => {
        this.#review(request);
        wake(endpoint);
      });
    }
    return request.record;
  }

  /** The request whose turn it is. It is not to be attempted while it is being accepted. */
  next(endpoint: string): OpenRequest | undefined {
    return this.#queue.of(endpoint)?.[0];
  }

  /** Puts a request to its device. Afterwards it has its outcome, or waits for another try. */
  async attempt(id: string): Promise<void> {
    const { lwm2m, clock, logger } = this.#parts;
    const request = this.#queue.withId(id);
    if (request?.phase !== 'queued' || request.attempt) return;
    const registration = lwm2m.registry.named(request.record.endpoint);
    if (!registration?.isListening(clock.now()) || registration.otherNode) return;
    if (request.record.details.status === 'SENT') return this.#review(request);
    // Its timer may not have fired yet, above all right after a start.
    if (request.record.details.expiresAt <= clock.now()) return this.#expire(request);
    request.attempt = new AbortController();
    const { promise: isStored, resolve: tellStored } = new Deferred<boolean>();
    try {
      await this.#run(request, { registration, signal: request.attempt.signal, isStored });
    } catch (err) {
      if (err instanceof UnavailableError) throw err;
      if (err instanceof LimitError)
        return await this.#queue.end(request, ending('limit', err.message));
      logger.error({ err }, 'A request to a device failed');
      await this.#queue.end(request, ending('fault', 'The server failed; its log has the cause'));
    } finally {
      request.attempt = undefined;
      tellStored(request.ended.signal.aborted && !request.hasEndedElsewhere);
    }
    if (request.record.details.expiresAt <= clock.now()) this.#review(request);
  }

  async #run(request: OpenRequest, attempt: Omit<Attempt, 'request' | 'task'>): Promise<void> {
    const { task: plain, sealedTask } = request.record.details;
    const task = plain ?? (JSON.parse(this.#parts.secrets.open(sealedTask!)) as Task);
    if (!isRepeatable(task)) await this.#queue.markSent(request);
    const result = await runTask(this.#parts, { ...attempt, request: request.record, task });
    if (result.ok || !isUnanswered(result)) return this.#queue.end(request, result);
    if (!isRepeatable(task)) {
      const reason = this.#parts.stopping.aborted ? SERVER_STOPPED : result.reason;
      return this.#queue.end(request, { ...result, reason: reason + MAY_HAVE_RUN });
    }
    // A new registration, or the next waking, gets it again.
    if (result.cause === 'silence' && !attempt.registration.queueMode)
      return this.#queue.end(request, result);
  }

  #reviewAll(): void {
    for (const endpoint of this.#queue.endpoints()) this.review(endpoint);
  }

  #review(request: OpenRequest, whyUnanswered = SERVER_STOPPED): void {
    const { store, clients, clock } = this.#parts;
    const { endpoint, details } = request.record;
    const registration = clients.find(endpoint);
    if (!this.#isStarted || request.phase === 'ending') return;
    if (store.cluster && !isInChargeOf(store.cluster, registration)) return;
    if (details.status === 'SENT' && !request.attempt) {
      this.#giveUp(request, 'closed', whyUnanswered);
    } else if (!registration && !details.awaitsRegistration) {
      this.#giveUp(request, 'left', 'The device left before it answered');
    } else if (details.expiresAt <= clock.now()) {
      this.#expire(request);
    }
  }

  #expire(request: OpenRequest): void {
    const { hasOwnTimeout, status } = this.#shown(request).details;
    if (status === 'SENT' && request.attempt && !hasOwnTimeout) return;
    this.#giveUp(request, 'expired', "The request's time ran out before the device answered");
  }

  #giveUp(request: OpenRequest, cause: EndCause, reason: string): void {
    const { endpoint, details } = request.record;
    this.#queue
      .end(request, ending(cause, reason + (details.status === 'SENT' ? MAY_HAVE_RUN : '')))
      .then(() => this.#parts.wake(endpoint))
      .catch((err: unknown) => this.#parts.logger.error({ err }, 'An outcome was not stored'));
  }

  /** A request that went to a device as it fell asleep still counts as waiting. */
  #shown({ record, attempt }: OpenRequest): DeviceRequest {
    const { lwm2m, clock } = this.#parts;
    const isOnAir = attempt && lwm2m.registry.named(record.endpoint)?.isListening(clock.now());
    return isOnAir ? { ...record, details: { ...record.details, status: 'SENT' } } : record;
  }

  async #pruneOutcomes(): Promise<void> {
    const { store, clock, stopping, logger } = this.#parts;
    while (!stopping.aborted) {
      await store.requests
        .removeFinishedBefore(clock.now() - KEPT_MS)
        .catch((err: unknown) => logger.warn({ err }, 'Old requests were not removed'));
      await pause(clock, PRUNE_EVERY_MS, stopping);
    }
  }
}

function isUnanswered({ cause }: Failure): boolean {
  return cause === 'silence' || cause === 'closed' || cause === 'aborted';
}
