// A registration as it is stored, whichever version of NGSI made it. Only add optional keys.
import type { StoredTarget } from '../calls/targets.js';
import type { Selector } from '../selector.js';
import type { TenantDocument } from '../tenant-documents.js';

export const FORWARDING_MODES = ['none', 'query', 'update', 'all'] as const;

export type ForwardingMode = (typeof FORWARDING_MODES)[number];

/** What one provider offers: a `contextRegistration` of NGSI v1. */
export interface SourceSettings {
  /** At least one. */
  readonly entities: readonly Selector[];
  /** Empty for all. Only NGSI v1 gives them types. */
  readonly attributes: readonly { readonly name: string; readonly type?: string }[];
  /** It may hold credentials. */
  readonly url: string;
  /** It is spoken to in NGSI v1. */
  readonly isLegacy: boolean;
  /** @defaultValue all */
  readonly mode?: ForwardingMode;
}

export interface Source extends Omit<SourceSettings, 'url'> {
  /** `target.shown.url` is what may be shown. */
  readonly target: StoredTarget;
}

export interface RegistrationSettings {
  readonly description?: string;
  /** At least one; NGSI v2 makes exactly one. */
  readonly sources: readonly SourceSettings[];
  /** Absent for never. */
  readonly expiresAt?: number;
  readonly isInactive?: boolean;
}

export interface Registration extends TenantDocument, Omit<RegistrationSettings, 'sources'> {
  readonly servicePath: string;
  readonly sources: readonly Source[];
}

/** Whether the URL of a provider says that it speaks NGSI v2. */
export const isV2Url = (url: string): boolean => /^[^?#]*\/v2(\/entities)?\/?([?#]|$)/.test(url);
