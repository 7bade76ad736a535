import type { Json } from '../../../../db/context-records.js';
import type { Destination, OwnCall } from '../../../../db/records.js';
import type { StoredTarget } from '../../../context/calls/targets.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import type { Values } from '../../../context/substitution.js';

export type ActionType = 'update' | 'post' | 'email' | 'sms' | 'twitter';

export interface GivenAction {
  readonly template?: string;
  readonly parameters: JsonObject;
}

/** On disk: only add optional keys. Its `parameters` have `***` for each secret. */
export interface StoredAction extends GivenAction {
  readonly type: ActionType;
  /** As it was spelt. */
  readonly interval?: Json;
  /** The time within which it does not run again for the same rule and entity. */
  readonly intervalMs?: number;
  /** Of a `post`. */
  readonly target?: StoredTarget;
  /** Its own channel with the credentials, in JSON. */
  readonly sealed?: string;
}

export interface Firing {
  rule: { id: string; name: string; service: string; servicePath: string; account: string };
  entity: { id?: string; type?: string };
  values: Values;
  /** With its `; perseocep=` already. */
  correlator: string;
  time: number;
}

export interface Outgoing {
  destination: Destination;
  body: string;
  call?: OwnCall;
}

export type Sealed = Pick<StoredAction, 'parameters' | 'target' | 'sealed'>;

/** One type of action. Each step throws an error that names the cause. */
export interface ActionKind {
  /** @param before the replaced actions of this type, the likeliest first */
  read(given: GivenAction, before: readonly StoredAction[]): Sealed;
  warning?(stored: StoredAction): string | undefined;
  messages(stored: StoredAction, firing: Firing): Outgoing[];
  preview(stored: StoredAction, firing: Firing): object;
}
