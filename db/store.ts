import type { ResourcePath } from '../server/support/values.js';
import type { Change } from './changes.js';
import type { Cluster } from './cluster.js';
import type { ContextStore } from './context-store.js';
import type {
  AccountRecord,
  AuditRecord,
  DeliveryRecord,
  DeviceRecord,
  DocumentRecord,
  EventRecord,
  MomentRecord,
  ObservationRecord,
  ObserverRecord,
  Receipt,
  RegistrationRecord,
  RequestRecord,
  TokenRecord,
  ValueRecord,
} from './records.js';

/**
 * All that Scampi keeps. A write resolves once it would survive a power cut, and rejects with an
 * `UnavailableError` where nothing was written. Only where a connection breaks during a commit may
 * that be stored all the same; it then comes as another node's does. A read sees every write that has resolved.
 * Long results come in chunks, each fetched when the last was taken.
 */
export interface Store {
  /**
   * Writes the changes, all or none, after those of every earlier call. Calls that come close
   * together share one transaction. In a cluster, a call that builds on what another node has
   * changed meanwhile rejects with an `OutdatedError`.
   */
  commit(changes: readonly Change[]): Promise<void>;

  devices: DeviceStore;
  history: HistoryStore;
  observers: ObserverStore;
  requests: RequestStore;
  outbox: OutboxStore;
  deliveries: DeliveryStore;
  accounts: AccountStore;
  audit: AuditStore;
  documents: DocumentStore;
  context: ContextStore;
  /** Only where several nodes can share the store. */
  cluster?: Cluster;

  /** Why the last commit failed; `undefined` while commits succeed. */
  fault(): string | undefined;

  /** Finishes the writes under way. */
  close(): Promise<void>;
}

export interface RegisteredDevice {
  registration: RegistrationRecord;
  observations: ObservationRecord[];
}

export interface DeviceStore {
  /** For the start, before anything is committed. */
  registered(): AsyncIterable<RegisteredDevice[]>;
  /** About `count` of the newest receipts from a time on. */
  receipts(since: number, count: number): Promise<Iterable<Receipt & { time: number }>>;
  /** Every device that ever registered, by name. */
  all(): AsyncIterable<DeviceRecord[]>;
  find(endpoint: string): Promise<DeviceRecord | undefined>;
  /** Resolves to false for a device that never registered. */
  setDisplayName(endpoint: string, displayName: string): Promise<boolean>;
  /** Where and when a device that has left made its last Register or Update. */
  lastAddress(
    endpoint: string,
  ): Promise<{ address: string; port: number; time: number } | undefined>;
  /** The cached values at or below a path of up to three ids, in the order of their paths. */
  latest(endpoint: string, path: readonly number[]): Promise<ValueRecord[]>;
}

/** Both ends are inclusive. */
export interface TimeRange {
  from?: number;
  to?: number;
}

/** Rows are ordered by time, and those of one time by their commit. */
export interface HistoryQuery extends TimeRange {
  descending?: boolean;
  offset?: number;
  limit?: number;
}

/** A result can be read more than once, and has the same rows each time. */
export interface HistoryStore {
  values(endpoint: string, path: ResourcePath, query: HistoryQuery): AsyncIterable<ValueRecord[]>;
  /** A row for each time at which one of the resources has a value. Takes at least one path. */
  moments(
    endpoint: string,
    paths: readonly ResourcePath[],
    query: HistoryQuery,
  ): AsyncIterable<MomentRecord[]>;
  events(endpoint: string, query: HistoryQuery): AsyncIterable<EventRecord[]>;
  /** By event name. */
  countEvents(endpoint: string, range: TimeRange): Promise<{ event: string; count: number }[]>;
}

export interface ObserverStore {
  /** In the order of their ids. */
  all(): AsyncIterable<ObserverRecord[]>;
  /** Resolves to the new id. Ids count from 1 and are never used again. */
  add(observer: Omit<ObserverRecord, 'id'>): Promise<number>;
}

export interface RequestStore {
  /** Those with no outcome, in the order in which they were first saved. */
  unfinished(): AsyncIterable<RequestRecord[]>;
  find(id: string): Promise<RequestRecord | undefined>;
  removeFinishedBefore(time: number): Promise<void>;
}

export interface OutboxStore {
  /** Calls back after each commit that added deliveries, with their destinations' keys. */
  onAdded(listener: (destinationKeys: readonly string[]) => void): void;
  /** The keys of all destinations that have deliveries waiting. */
  waitingDestinations(): Promise<string[]>;
  /** The oldest waiting deliveries of a destination. A revived one counts as created then. */
  waiting(destinationKey: string, limit: number): Promise<DeliveryRecord[]>;
  /** Forgets deliveries that have arrived. */
  remove(ids: readonly number[]): Promise<void>;
  /** Counts a failed try. */
  recordFailure(id: number, error: string): Promise<void>;
  /** Counts a failed try, and keeps that one delivery as dead. */
  recordRefusal(id: number, error: string): Promise<void>;
  /** Keeps a destination's waiting deliveries from before a time as dead. Resolves to their count. */
  markDead(destinationKey: string, createdBefore: number, error: string): Promise<number>;
  /** Dead deliveries, oldest first. */
  dead(limit: number): Promise<DeliveryRecord[]>;
}

export type DeliveryStatus = 'waiting' | 'dead';

export interface DeliveryFilter {
  status?: DeliveryStatus;
  /** Empty for those of all tenants. */
  endpoint?: string;
  service?: string;
  /** That of its own call. */
  tag?: string;
  descending?: boolean;
  /** Only what comes after this id, in the order asked for. */
  after?: number;
}

export interface DeliveryMatch {
  id: number;
  endpoint: string;
  /** The tenant that it belongs to, if any. */
  service?: string | null;
  destinationKey: string;
  status: DeliveryStatus;
}

export interface StoredDelivery extends Omit<DeliveryRecord, 'body'> {
  status: DeliveryStatus;
  /** When it was created, or last revived. */
  queuedAt: number;
  body?: string;
}

/** The outbox as an operator uses it. */
export interface DeliveryStore {
  counts(): Promise<Record<DeliveryStatus, number>>;
  /** In the order of their ids, and without those that are added meanwhile. */
  matching(filter: DeliveryFilter): AsyncIterable<DeliveryMatch[]>;
  /** Those that still exist, by rising id. */
  find(ids: readonly number[], options?: { withBody?: boolean }): Promise<StoredDelivery[]>;
  /** Makes the dead among them wait again, in their old places, and tells `onAdded`. */
  revive(ids: readonly number[], time: number): Promise<void>;
  /** Removes those that have the status, if one is given. Resolves to their count. */
  discard(ids: readonly number[], status?: DeliveryStatus): Promise<number>;
}

/** What users configure, by collection and key. It is written with `commit`. */
export interface DocumentStore {
  /** In the order of their keys. */
  all<Record>(collection: string): AsyncIterable<DocumentRecord<Record>[]>;
  find<Record>(collection: string, key: string): Promise<Record | undefined>;
  /** Tells of what other nodes save, and with `undefined` of what they remove. */
  follow<Record>(
    collection: string,
    listener: (key: string, record: Record | undefined) => void,
  ): void;
}

export interface AccountStore {
  all(): Promise<AccountRecord[]>;
  /** Adds the account, or replaces the one of that name. */
  save(account: AccountRecord, options?: { endsTokens?: boolean }): Promise<void>;
  /** Its tokens go with it. */
  remove(name: string): Promise<void>;
  /** Of all accounts, oldest first. */
  tokens(): Promise<TokenRecord[]>;
  changeTokens(added: readonly TokenRecord[], removedIds: readonly string[]): Promise<void>;
}

export interface AuditQuery extends TimeRange {
  account?: string;
  offset?: number;
  limit: number;
}

export interface AuditStore {
  /** Keeps the newest 100,000 rows. */
  append(rows: readonly AuditRecord[]): Promise<void>;
  /** Newest first. `total` counts the rows of all pages. */
  find(query: AuditQuery): Promise<{ total: number; rows: AuditRecord[] }>;
}
