// A subscription as it is stored, whichever version of NGSI made it. Only add optional keys.
import type { StoredTarget, Target } from '../calls/targets.js';
import type { Expression } from '../filters/expression.js';
import type { Selector } from '../selector.js';
import type { TenantDocument } from '../tenant-documents.js';

export const FORMATS = [
  'normalized',
  'simplifiedNormalized',
  'keyValues',
  'simplifiedKeyValues',
  'values',
  'legacy',
] as const;

/** `legacy` is the body of NGSI v1. */
export type Format = (typeof FORMATS)[number];

export interface Subject {
  /** At least one. */
  readonly entities: readonly Selector[];
  /** The attributes whose change fires it; empty for any. */
  readonly watched: readonly string[];
  readonly expression?: Expression;
  /** A change of metadata alone is none. */
  readonly ignoresMetadata?: boolean;
}

/** What a notification holds. */
export interface Content {
  readonly format: Format;
  /** Empty for all. */
  readonly attributes: readonly string[];
  readonly exceptAttributes?: readonly string[];
  readonly metadata?: readonly string[];
  readonly onlyChanged?: boolean;
  /** Those of `attributes` that the entity lacks are sent as `null`. */
  readonly covered?: boolean;
}

export interface SubscriptionSettings {
  readonly description?: string;
  readonly subject: Subject;
  readonly content: Content;
  readonly target: Target;
  readonly status: 'active' | 'inactive' | 'oneshot';
  /** Absent for never. */
  readonly expiresAt?: number;
  readonly throttlingSeconds?: number;
  /** With more failures in a row, it turns inactive. */
  readonly maxFailures?: number;
}

export interface Subscription extends TenantDocument, Omit<SubscriptionSettings, 'target'> {
  /** It may end in `/#`. */
  readonly servicePath: string;
  readonly target: StoredTarget;
}

/** What has become of a subscription's notifications. */
export interface Counters {
  /** Notifications that were put in the outbox. */
  timesSent: number;
  lastNotification?: number;
  lastSuccess?: number;
  lastSuccessCode?: number;
  lastFailure?: number;
  lastFailureReason?: string;
  /** Since the last success. */
  failures: number;
}
