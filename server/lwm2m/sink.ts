import type { Fingerprint } from '../coap/fingerprint.js';
import type { Observation } from './observation.js';
import type { Failure } from './outcome.js';
import type { Reading } from './reading.js';
import type { Registration } from './registration.js';

/** Why the server has ended a registration. */
export type ForcedEnd = 'expired' | 'revoked';

export interface Notification {
  observation: Observation;
  readings: Reading[];
  /** Stands for the readings that carry no time of their own. */
  time: number;
  /** Of the message, where the device may repeat it. It is to be kept with the readings. */
  fingerprint?: Fingerprint;
}

/**
 * Keeps what devices say. A device is acknowledged when the promise resolves, and asked to try
 * again where it rejects. Calls take effect in their order, and those of one turn all or none.
 */
export interface DeviceSink {
  registered(registration: Registration): Promise<void>;
  /** @param changed more is new than the time of the Update */
  updated(registration: Registration, changed: boolean): Promise<void>;
  deregistered(registration: Registration, time: number, reason?: ForcedEnd): Promise<void>;
  sent(registration: Registration, readings: Reading[], fingerprint?: Fingerprint): Promise<void>;
  undecodable(registration: Registration, reason: string): Promise<void>;

  notified(notification: Notification): Promise<void>;
  /** It was refused, or has ended, or one of its notifications cannot be read. */
  observationFailed(observation: Observation, failure: Failure): Promise<void>;
  observationChanged(observation: Observation): Promise<void>;
  observationRemoved(observation: Observation): Promise<void>;
}
