// What the agent stores. These shapes are on disk: only add optional keys.
import type { Json } from '../../../db/context-records.js';
import type { Place } from '../../context/tenancy.js';

export interface GivenStatic {
  name: string;
  type: string;
  value?: Json;
  metadata?: Record<string, { type?: string; value?: Json }>;
}

export interface GivenAttribute extends GivenStatic {
  object_id?: string;
  expression?: string;
  skipValue?: Json;
  entity_name?: string;
  entity_type?: string;
}

/** The keys that groups and devices share, as the API spells them. Unknown ones are kept too. */
export interface Given {
  apikey?: string;
  attributes?: GivenAttribute[];
  lazy?: GivenAttribute[];
  commands?: GivenAttribute[];
  static_attributes?: GivenStatic[];
  internal_attributes?: Json;
  timestamp?: boolean;
  expressionLanguage?: Json;
}

export interface GivenGroup extends Given {
  resource: string;
  apikey: string;
  entity_type?: string;
  autoprovision?: boolean;
  entityNameExp?: string;
  cbHost?: string;
}

export interface GroupRecord extends Place {
  /** Its identity, and its place by age. */
  readonly rank: number;
  readonly given: GivenGroup;
  /** The header that carries `trust`, as a delivery's `sealedHeaders`. */
  readonly sealedTrust?: string;
}

/** An outside Orion. */
export interface BrokerAddress {
  /** With no slash at its end. */
  readonly url: string;
  readonly version: 'v1' | 'v2';
  readonly sealedTrust?: string;
}

/** Scampi's registration with an outside Orion, as the provider of a device's attributes. */
export interface ProviderRecord {
  readonly broker: BrokerAddress;
  /** What is registered, in JSON: Scampi's URL, and the names and types of the attributes. */
  readonly terms: string;
  /** Of the last call that was sent for it. */
  readonly ticket: string;
  /** Absent until Orion has answered. */
  readonly id?: string;
  /** When it is to be sent again. */
  readonly dueAt?: number;
}

export interface DeviceRecord extends Place {
  /** Its identity, and its place by age. */
  readonly rank: number;
  readonly endpoint: string;
  readonly entityId: string;
  readonly entityType: string;
  readonly given?: Given;
  /** The rank of the group that has provisioned it. */
  readonly madeBy?: number;
  /** The client of its name was last registered as another tenant's, or as nobody's. */
  readonly isDisplaced?: true;
  /** The `setUp` of the profile that its entity was last set up for. */
  readonly setUp?: string;
  readonly provider?: ProviderRecord;
}
