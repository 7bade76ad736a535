import { EventEmitter } from 'node:events';
import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import { type Clock, pause } from '../../support/clock.js';
import { Deadlines } from '../../support/deadlines.js';
import { LimitError, OutdatedError, UnavailableError } from '../../support/errors.js';
import { deliveryChange } from '../destinations.js';
import type { Followers, Share } from '../followers.js';
import { failureMessage } from '../messages.js';
import { decodeErrorChange } from '../recorder.js';
import type { Report } from './report.js';
import type { DeviceRequest, EndCause, RequestDetails } from './request.js';

export const MAX_REQUESTS_PER_CLIENT = 1000;
/** The memory that all open requests may take: so much, and a share for each registered client. */
export const MAX_OPEN_BYTES = 128 * 1024 * 1024;
const MORE_BYTES_PER_CLIENT = 4096;
/** What an open request takes beside the text of its record. */
const OVERHEAD_BYTES = 1024;
const STORE_AGAIN_AFTER_MS = 1000;

/** A request that has no stored outcome yet. */
export interface OpenRequest {
  record: DeviceRequest;
  /** `accepting`: not stored yet. `ending`: its outcome is being stored. */
  phase: 'accepting' | 'queued' | 'ending';
  /** Set while it is put to the device. */
  attempt: AbortController | undefined;
  /** Aborts once its outcome is stored. */
  readonly ended: AbortController;
  /** Another node has stored its outcome, so an answer that came here is not kept. */
  hasEndedElsewhere?: boolean;
  /** An estimate of the memory that it takes. */
  readonly bytes: number;
}

export interface Ending {
  ok: false;
  cause: EndCause;
  reason: string;
  code?: string;
}

/** The open requests, in order for each endpoint name, and their way into the store. */
export class RequestQueue extends EventEmitter<{ due: [request: OpenRequest] }> {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #stopping: AbortSignal;
  readonly #followers: Followers | undefined;
  readonly #byId = new Map<string, OpenRequest>();
  readonly #byEndpoint = new Map<string, OpenRequest[]>();
  readonly #expiries: Deadlines<OpenRequest>;
  #openBytes = 0;

  constructor(store: Store, clock: Clock, stopping: AbortSignal, followers?: Followers) {
    super();
    this.#store = store;
    this.#clock = clock;
    this.#stopping = stopping;
    this.#followers = followers;
    this.#expiries = new Deadlines(clock, (request) => this.emit('due', request));
    stopping.addEventListener('abort', () => this.#expiries.stop());
  }

  get size(): number {
    return this.#byId.size;
  }

  withId(id: string): OpenRequest | undefined {
    return this.#byId.get(id);
  }

  of(endpoint: string): readonly OpenRequest[] | undefined {
    return this.#byEndpoint.get(endpoint);
  }

  endpoints(): string[] {
    return [...this.#byEndpoint.keys()];
  }

  /** Takes in what another node has stored of a request. */
  takeIn(record: DeviceRequest): void {
    const request = this.#byId.get(record.id);
    if (record.finishedAt === undefined) {
      if (request) request.record = record;
      else this.restore(record);
    } else if (request) {
      request.hasEndedElsewhere = true;
      this.#beginEnd(request);
      this.#finishEnd(request, record);
    }
  }

  /** Takes in a request that is stored already. */
  restore(record: DeviceRequest): OpenRequest {
    const request: OpenRequest = {
      record,
      phase: 'queued',
      attempt: undefined,
      ended: new AbortController(),
      bytes: OVERHEAD_BYTES + JSON.stringify(record).length,
    };
    this.#openBytes += request.bytes;
    const others = this.#byEndpoint.get(record.endpoint);
    if (others) others.push(request);
    else this.#byEndpoint.set(record.endpoint, [request]);
    this.#byId.set(record.id, request);
    this.#expiries.add(request, record.details.expiresAt);
    return request;
  }

  async add(record: DeviceRequest, clientCount: number, share?: Share): Promise<OpenRequest> {
    if ((this.of(record.endpoint)?.length ?? 0) >= MAX_REQUESTS_PER_CLIENT) {
      throw new LimitError(`${MAX_REQUESTS_PER_CLIENT} requests wait for this client already`);
    }
    if (this.#openBytes >= MAX_OPEN_BYTES + clientCount * MORE_BYTES_PER_CLIENT) {
      throw new LimitError('The requests that wait for devices fill the memory set aside for them');
    }
    const request = this.restore(record);
    request.phase = 'accepting';
    try {
      const save = (beside: Change[]): Promise<void> =>
        this.#store.commit([{ kind: 'request-saved', request: record }, ...beside]);
      await (share ? share.commit(save) : save([]));
    } catch (error) {
      this.#dequeue(request);
      this.#forget(request);
      throw error;
    }
    if (request.phase === 'accepting') request.phase = 'queued';
    return request;
  }

  /** So that a restart knows that it may have run. */
  async markSent(request: OpenRequest): Promise<void> {
    const record = withDetails(request.record, { status: 'SENT' });
    await this.#store.commit([{ kind: 'request-saved', request: record }]);
    if (request.phase === 'queued') request.record = record;
  }

  /** Stores the outcome with its delivery. Only the first outcome of a request counts. */
  async end(request: OpenRequest, result: Report | Ending): Promise<void> {
    if (request.phase === 'ending') return;
    this.#beginEnd(request);
    const { record, changes } = finished(request.record, result, this.#clock.now());
    // The device will not say it again, so the outcome waits here for the store to recover.
    while (!(await this.#tryToCommit(changes, record))) {
      if (this.#stopping.aborted || request.ended.signal.aborted) return;
    }
    this.#finishEnd(request, record);
  }

  /** Ends one that is not with its device, in one try. Where that fails, it keeps its place. */
  async withdraw(request: OpenRequest, ending: Ending): Promise<void> {
    request.phase = 'ending';
    const { record, changes } = finished(request.record, ending, this.#clock.now());
    try {
      await this.#commitOutcome(changes, record);
    } catch (error) {
      if (!request.hasEndedElsewhere) request.phase = 'queued';
      throw error;
    }
    this.#dequeue(request);
    this.#finishEnd(request, record);
  }

  #commitOutcome(changes: Change[], record: DeviceRequest): Promise<void> {
    const followers = record.details.tag === undefined ? undefined : this.#followers;
    return followers ? followers.commitOutcome(changes, record) : this.#store.commit(changes);
  }

  #beginEnd(request: OpenRequest): void {
    request.phase = 'ending';
    request.attempt?.abort();
    this.#dequeue(request);
  }

  #finishEnd(request: OpenRequest, record: DeviceRequest): void {
    request.record = record;
    this.#forget(request);
    request.ended.abort();
  }

  #forget({ record, bytes }: OpenRequest): void {
    if (this.#byId.delete(record.id)) this.#openBytes -= bytes;
  }

  /** Where it gives false, it is time for the next try. */
  async #tryToCommit(changes: Change[], record: DeviceRequest): Promise<boolean> {
    try {
      await this.#commitOutcome(changes, record);
      return true;
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      if (error instanceof OutdatedError) await error.caughtUp;
      else await pause(this.#clock, STORE_AGAIN_AFTER_MS, this.#stopping);
      return false;
    }
  }

  #dequeue(request: OpenRequest): void {
    const { endpoint, details } = request.record;
    const others = this.of(endpoint)?.filter((other) => other !== request);
    if (others?.length) this.#byEndpoint.set(endpoint, others);
    else this.#byEndpoint.delete(endpoint);
    this.#expiries.remove(request, details.expiresAt);
  }
}

function withDetails(record: DeviceRequest, details: Partial<RequestDetails>): DeviceRequest {
  return { ...record, details: { ...record.details, ...details } };
}

function finished(
  open: DeviceRequest,
  result: Report | Ending,
  now: number,
): { record: DeviceRequest; changes: Change[] } {
  const { id, endpoint } = open;
  const { operation, resource, destination, tag } = open.details;
  const reply = result.ok && tag !== undefined ? result.reply : undefined;
  const cause = result.ok ? undefined : result.cause;
  const outcome = result.ok ? result.body : failureMessage(endpoint, operation, resource, result);
  const status = result.ok ? 'DONE' : cause === 'cancelled' ? 'CANCELLED' : 'ERROR';
  const spent = { task: undefined, sealedTask: undefined, destination: undefined };
  const record = {
    ...withDetails(open, { ...spent, status, outcome, cause, reply }),
    finishedAt: now,
  };

  const changes: Change[] = result.ok ? [...result.changes] : [];
  if (!result.ok && cause === 'undecodable')
    changes.push(decodeErrorChange(endpoint, result.reason, now));
  changes.push({ kind: 'request-saved', request: record });
  if (destination) changes.push(deliveryChange(endpoint, destination, outcome, now, id));
  return { record, changes };
}
