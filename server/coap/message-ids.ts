import { randomFillSync } from 'node:crypto';
import type { Peer } from './transport.js';

/**
 * Ids that do not repeat soon for any one peer (RFC 7252 §4.4). One counter for all peers would
 * wrap within seconds, and one for each would have to be kept and aged; so a few peers share one.
 */
export class MessageIds {
  readonly #counters = randomFillSync(new Uint16Array(2 ** 16));

  next({ key }: Peer): number {
    let hash = 0;
    for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x9e3779b1);
    return this.#counters[hash >>> 16]!++;
  }
}
