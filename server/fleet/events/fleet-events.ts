import type { Change } from '../../../db/changes.js';
import type { SharedChange } from '../../../db/cluster.js';
import type { RegistrationRecord } from '../../../db/records.js';
import { formatAddress } from '../../coap/transport.js';
import { isoMilliseconds } from '../../support/dates.js';
import { resultMessage } from '../messages.js';
import type { DeviceRequest } from '../requests/request.js';
import type { CommitWatch } from './commit-watch.js';

export const EVENT_KINDS = ['register', 'update', 'leave', 'value', 'outcome', 'notice'] as const;

/** Something that has happened to a device, as it is shown. */
export interface DeviceEvent<Kind extends string = string> {
  kind: Kind;
  endpoint: string;
  data: object;
  /** Takes the place of `data` for a caller who may not write to the device. */
  readOnlyData?: object;
}

export type FleetEvent = DeviceEvent<(typeof EVENT_KINDS)[number]>;

type Listener = (events: readonly FleetEvent[]) => void;

/** What happens in the fleet, once it is stored. */
export class FleetEvents {
  readonly #commits: CommitWatch;
  readonly #listeners = new Set<Listener>();

  constructor(commits: CommitWatch) {
    this.#commits = commits;
  }

  /** Resolves once the commits under way have ended, of which a new listener may not be told. */
  caughtUp(): Promise<void> {
    return this.#commits.store.commit([]).catch(() => {});
  }

  /** The listener gets the events of a commit together, and must not throw. Gives what ends this. */
  listen(listener: Listener): () => void {
    this.#listeners.add(listener);
    const endWish = this.#commits.store.cluster?.wantValues();
    this.#commits.listener ??= (changes) => {
      const events = changes.flatMap((change) => eventOf(change) ?? []);
      if (events.length > 0) for (const one of this.#listeners) one(events);
    };
    return () => {
      if (this.#listeners.delete(listener)) endWish?.();
      if (this.#listeners.size === 0) this.#commits.listener = undefined;
    };
  }
}

function eventOf(change: Change | SharedChange): FleetEvent | undefined {
  if (change.kind === 'request-saved') return outcomeOf(change.request as DeviceRequest);
  if (!('endpoint' in change)) return undefined;
  const { endpoint } = change;
  const event = (kind: FleetEvent['kind'], time: number, more: object | undefined): FleetEvent => ({
    kind,
    endpoint,
    data: { eid: endpoint, date: isoMilliseconds(time), ...more },
  });
  switch (change.kind) {
    case 'value': {
      const result = resultMessage(endpoint, change, change.path);
      return event('value', change.time, { ...result, partial: change.partial });
    }
    case 'registered':
      return event('register', change.registration.registeredAt, profileOf(change.registration));
    case 'updated':
      return event('update', change.time, change.registration && profileOf(change.registration));
    case 'deregistered':
      return event('leave', change.time, { reason: change.reason ?? 'deregistered' });
    case 'event':
      return event('notice', change.time, { event: change.event, reason: change.reason });
    default:
      return undefined;
  }
}

function profileOf(registration: RegistrationRecord): object {
  return {
    address: `/${formatAddress(registration)}`,
    lwM2MmVersion: registration.version,
    lifetime: registration.lifetimeSeconds,
    bindingMode: registration.binding,
    queueMode: registration.queueMode,
  };
}

function outcomeOf({ id, endpoint, finishedAt, details }: DeviceRequest): FleetEvent | undefined {
  if (finishedAt === undefined) return undefined;
  const { status, operation, resource, outcome } = details;
  const date = isoMilliseconds(finishedAt);
  const bare = { eid: endpoint, date, requestId: id, status, operation, resource };
  // The outcome of a write repeats the value, which may be a key that cannot be read back.
  const isWrite = operation === 'write' || operation === 'write-composite';
  const readOnlyData = isWrite ? bare : undefined;
  return { kind: 'outcome', endpoint, data: { ...bare, outcome }, readOnlyData };
}
