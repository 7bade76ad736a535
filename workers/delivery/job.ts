import type { DeliveryRecord, Destination, OwnCall } from '../../db/records.js';
import type { ChannelSettings } from '../channels/settings.js';
import type { JobKind } from '../queue.js';

export const MAX_BATCH_MESSAGES = 200;
const MAX_BATCH_BYTES = 256 * 1024;

export interface Message {
  messageId: string;
  body: string;
  call?: OwnCall;
}

/** The receiver's answer to a message that has arrived. */
export interface Reply {
  status: number;
  location?: string;
  body?: string;
}

/** The server's settings for its deliveries, which hold in any worker. */
export interface DeliveryRules {
  /** CIDRs that no call may reach, beside those that the worker itself denies. */
  deny: readonly string[];
  /** In base64. With none, messages are not signed. */
  signingKeys: readonly string[];
  /** Taken at the time of sending, so a message that waits goes once a setting is mended. */
  channels?: ChannelSettings;
}

/** Messages for one destination, to be sent in order. */
export interface Batch {
  destination: Destination;
  messages: Message[];
  rules?: DeliveryRules;
}

export interface Failure {
  /** Holds no part of the URL's path, query or credentials. */
  reason: string;
  /** The receiver's answer, where it gave one. */
  status?: number;
  /** The `Retry-After` header as it came. */
  retryAfter?: string;
  /** The address guard allowed no connection. */
  denied?: true;
  /** No retry can mend it. */
  isFinal?: true;
}

export interface BatchResult {
  /** How many messages arrived, from the first on. */
  delivered: number;
  /** Of the message after those. Absent where the batch ended, or its time did. */
  failure?: Failure;
  /** To those that arrived and have a tag, in their order. */
  replies?: Reply[];
}

export const DELIVERY_JOB: JobKind<Batch, BatchResult> = { name: 'delivery', runs: 'anywhere' };

/** The first deliveries that fit one job; one at least, however large. */
export function fitBatch(waiting: readonly DeliveryRecord[]): DeliveryRecord[] {
  let bytes = 0;
  const end = waiting.findIndex(({ body }) => (bytes += Buffer.byteLength(body)) > MAX_BATCH_BYTES);
  return waiting.slice(0, end < 0 ? undefined : Math.max(1, end));
}
