import { randomUUID } from 'node:crypto';
import type { Change } from '../../db/changes.js';
import type { Destination, OwnCall } from '../../db/records.js';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import { InputError } from '../support/errors.js';
import type { SecretBox } from '../support/secret-box.js';

/** Where a user wants something sent. */
export interface Callback {
  method: string;
  /** Holds no credentials. */
  url: URL;
  credentials?: { user: string; password: string };
}

export class Destinations {
  readonly #secrets: SecretBox;
  readonly #guard: AddressGuard;

  constructor(secrets: SecretBox, guard: AddressGuard) {
    this.#secrets = secrets;
    this.#guard = guard;
  }

  /**
   * Throws an `InputError` for an address that may not be called.
   * @param owner gives it a line of its own, in which it waits for no other owner's messages
   */
  of({ method, url, credentials }: Callback, owner?: string): Destination {
    const refusal = this.#guard.refusal(url.hostname);
    if (refusal) throw new InputError(`The callback is refused: ${refusal}`);
    const pair = credentials && Buffer.from(`${credentials.user}:${credentials.password}`);
    const authorization = pair && `Basic ${pair.toString('base64')}`;
    return {
      key: this.#secrets.digest(
        `${method} ${url.href} ${authorization ?? ''}${owner ? ` ${owner}` : ''}`,
      ),
      method,
      url: url.href,
      sealedAuthorization: authorization && this.#secrets.seal(authorization),
    };
  }
}

export function deliveryChange(
  endpoint: string,
  destination: Destination,
  body: unknown,
  createdAt: number,
  messageId: string = randomUUID(),
): Change {
  const delivery = { messageId, endpoint, destination, body: JSON.stringify(body), createdAt };
  return { kind: 'delivery', delivery };
}

/** A message that belongs to a FIWARE tenant. Its body is sent as it is. */
export function tenantDelivery(
  service: string,
  destination: Destination,
  message: { body: string; call: OwnCall },
  createdAt: number,
): Change {
  const delivery = { messageId: randomUUID(), endpoint: '', service, destination, createdAt };
  return { kind: 'delivery', delivery: Object.assign(delivery, message) };
}
