import type { ContextChange } from './context-records.js';
import type {
  NewDelivery,
  ObservationRecord,
  Receipt,
  RegistrationRecord,
  RequestRecord,
  ValueRecord,
} from './records.js';

/**
 * The changes of the busy paths. They are committed to the journal, most of them in this very shape,
 * so a later version must go on reading each of them.
 */
export type DeviceChange = { endpoint: string } & (
  | ({
      /**
       * A history row. It also becomes the cached value, unless that is newer. A time after
       * `arrivedAt` counts as `arrivedAt` there, so that a wrong clock cannot freeze the cache.
       */
      kind: 'value';
      /** Given where `time` is the device's own. */
      arrivedAt?: number;
      /** The value holds only some instances of the resource; the cache keeps the others. */
      partial?: true;
    } & ValueRecord)
  /** Replaces the registration of that name and drops its observations. Event `REGISTRATION`. */
  | { kind: 'registered'; registration: RegistrationRecord }
  /** Renews the registration, and replaces it where one is given. Event `UPDATED`. */
  | { kind: 'updated'; time: number; registration?: RegistrationRecord }
  /** Drops the registration and its observations. Event `DEREGISTRATION`. */
  | { kind: 'deregistered'; time: number; reason?: string }
  | { kind: 'event'; event: string; time: number; reason?: string }
  /** Replaces the observation with the same target. */
  | { kind: 'observation-saved'; observation: ObservationRecord }
  | { kind: 'observation-removed'; target: string }
);

/** Changes that go straight to their tables. None of them can be refused. */
export type TableChange =
  | { kind: 'delivery'; delivery: NewDelivery }
  /** Adds the request, or replaces the one with its id and keeps its place in the order. */
  | { kind: 'request-saved'; request: RequestRecord }
  | { kind: 'observer-removed'; id: number }
  /** Adds the document, or replaces the one with its key. */
  | { kind: 'document-saved'; collection: string; key: string; record: unknown }
  | { kind: 'document-removed'; collection: string; key: string };

export const EVENT_OF_KIND = {
  registered: 'REGISTRATION',
  updated: 'UPDATED',
  deregistered: 'DEREGISTRATION',
};

/** What the tries of deliveries write. */
export type OutboxChange =
  | { kind: 'deliveries-removed'; ids: readonly number[] }
  | { kind: 'delivery-failed' | 'delivery-refused'; id: number; error: string };

/** The message that the changes beside it came in. */
export interface ReceiptChange {
  kind: 'receipt';
  receipt: Receipt;
  time: number;
}

export type Change = DeviceChange | ReceiptChange | TableChange | ContextChange;
