// What is stored, as plain data that survives JSON. Times are epoch milliseconds.
// These shapes are on disk, in the journal and in document columns: only add optional keys.
import type { ResourcePath, ResourceType, Value } from '../server/support/values.js';

export interface RegistrationRecord {
  endpoint: string;
  id: string;
  address: string;
  port: number;
  /** The id of the credential that it was made under; absent in clear. */
  identity?: string;
  version: string;
  lifetimeSeconds: number;
  binding: string;
  queueMode: boolean;
  /** The link format, as the client sent it. */
  links: string;
  /** The path in front of `/rd`. */
  prefix?: string;
  /** Query parameters that LwM2M gives no part in addressing the client, such as `sms`. */
  attributes?: Record<string, string>;
  /** The node that last heard from it. Absent for the first, and on SQLite. */
  node?: number;
  registeredAt: number;
  updatedAt: number;
}

export interface ObservationRecord {
  /** What is observed, as text; unique within a registration. */
  target: string;
  /** In hex. Absent where the observation was refused or cancelled, and is not to be set up again. */
  token?: string;
  accept?: number;
}

/** Stands for one message of one device, so that its copies are known after a restart. */
export interface Receipt {
  /** Two hashes of 32 bits. */
  high: number;
  low: number;
  messageId: number;
}

/** Longer than a CoAP exchange lasts. */
export const RECEIPT_KEPT_MS = 250_000;

export interface ValueRecord {
  path: ResourcePath;
  type: ResourceType;
  value: Value;
  /** The device's own timestamp, or else the time of arrival. */
  time: number;
}

export interface MomentRecord {
  time: number;
  /** Of each resource, the last value up to that time; `null` before its first. */
  values: (Value | null)[];
}

export interface EventRecord {
  event: string;
  time: number;
  reason?: string;
}

export interface DeviceRecord {
  endpoint: string;
  /** Absent until a user sets it. */
  displayName?: string;
}

/** Where deliveries go. */
export interface Destination {
  /** Deliveries with one key leave in order. It tells nothing of the URL or the credentials. */
  key: string;
  method: string;
  url: string;
  /** The `Authorization` header, or a channel's own settings in JSON, sealed by the secret box. */
  sealedAuthorization?: string;
}

/** What a message sets for itself. Its body is then sent as it is, whatever the method. */
export interface OwnCall {
  /** In place of the destination's. */
  method?: string;
  url?: string;
  headers?: Record<string, string>;
  /** Further headers in JSON, sealed by the secret box. */
  sealedHeaders?: string;
  /** Is sent in place of the body, which then shows it without its secret. */
  sealedBody?: string;
  /** Passed to those who follow the tries, such as the id of a subscription. */
  tag?: string;
  /** They get the body of the receiver's answer too. */
  wantsReply?: true;
}

export interface NewDelivery {
  /** The `webhook-id` header, the same on each try. */
  messageId: string;
  /** The device that the delivery is about; empty where it has a service. */
  endpoint: string;
  /** The FIWARE tenant that it belongs to. */
  service?: string;
  destination: Destination;
  call?: OwnCall;
  /** JSON text, unless it has its own call. */
  body: string;
  createdAt: number;
}

export interface DeliveryRecord extends NewDelivery {
  /** Rises in the order of commit, and is never used again. */
  id: number;
  attempts: number;
  lastError?: string;
}

/** The store keeps `settings` as it is given. */
export interface ObserverRecord<Settings = unknown> {
  id: number;
  endpoint: string;
  target: string;
  settings: Settings;
}

/** The store keeps `details` as it is given. */
export interface RequestRecord<Details = unknown> {
  id: string;
  endpoint: string;
  createdAt: number;
  /** Absent while the request has no outcome. */
  finishedAt?: number;
  details: Details;
}

/** The store keeps `record` as it is given. */
export interface DocumentRecord<Record = unknown> {
  key: string;
  record: Record;
}

export interface AccountRecord {
  name: string;
  /** Salted scrypt, with its parameters. */
  passwordHash: string;
  role: 'admin' | 'operator' | 'viewer';
  /** Globs of the endpoint names that it reaches. Absent means none. */
  endpoints?: string[];
  /** Globs of the FIWARE services that it reaches. Absent means none. */
  services?: string[];
  /** The `id` by which the user-info service knows whoever acts as this account. */
  externalId?: string;
}

export interface TokenRecord {
  id: string;
  account: string;
  /** SHA-256 of the token, in hex. */
  hash: string;
  label?: string;
  /** Made by a login, and not on request. */
  isLogin?: true;
  createdAt: number;
  expiresAt?: number;
}

export const KEPT_AUDIT_ROWS = 100_000;

export interface AuditRecord {
  time: number;
  account?: string;
  address?: string;
  verb?: string;
  path?: string;
  action?: { entityId: string; entityType: string; field: string; method: string };
  status?: number;
  reason: string;
}
