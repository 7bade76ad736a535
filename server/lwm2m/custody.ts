import type { Peer } from '../coap/transport.js';
import type { Registration } from './registration.js';

/**
 * Where several nodes know each registration, one holds it: that one alone changes it, and speaks to
 * the device. Another must claim it first.
 */
export interface Custody {
  /** Resolves once this node knows all that the others have stored up to now. */
  caughtUp(): Promise<void>;
  /**
   * Resolves once this node holds it, or knows why not; so the caller has to look again.
   * @param peer from which the device has just spoken
   */
  claim(registration: Registration, peer?: Peer): Promise<void>;
  /**
   * For what no device asks for. Resolves to whether it is this node's to act now: it holds the
   * registration, or has claimed it from a node that is gone. It never rejects.
   */
  takeCharge(registration: Registration): Promise<boolean>;
}
