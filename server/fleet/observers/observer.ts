import type { Destination } from '../../../db/records.js';
import type { Target } from '../../lwm2m/target.js';
import type { Condition } from './condition.js';

export interface PacketField {
  field: string;
  /** A constant, or a variable such as `$value`. */
  value: unknown;
}

/** What a composite observer posts, and where. */
export interface Posting extends Condition {
  destination: Destination;
  /** The destination as the user spelt it, without its scheme and credentials. */
  givenUrl?: string;
  oneShot?: boolean;
  outputPacket?: PacketField[];
  /** For an Observe-Composite: results carry names and units. */
  withNames?: boolean;
}

/** The part of it that decides which bodies there are. */
export type PacketRule = Omit<Posting, 'destination'>;

/** Stored in this shape, so only add optional keys. */
export interface ObserverSettings {
  /** The content format to ask the device for. */
  format?: number;
  /** Absent for a simple observer. */
  posting?: Posting;
}

/** A user's standing wish for a target's values. It belongs to the endpoint name. */
export interface Observer extends ObserverSettings {
  readonly id: number;
  readonly endpoint: string;
  readonly target: Target;
  /** Values have been put to its condition since this process started. */
  isFed: boolean;
}
