import { Code, RefusalError } from '../coap/message.js';
import type { Peer } from '../coap/transport.js';

export const MAX_ENDPOINT_LENGTH = 255;

export type Interface = 'registration' | 'bootstrap';

/** Binds endpoint names to the identities that DTLS proves. */
export interface Gate {
  /** Whether any endpoint may speak without DTLS. */
  readonly admitsClear: boolean;
  /** Why a peer may not act under a name; `undefined` where it may. */
  objection(endpoint: string, peer: Peer, use: Interface): string | undefined;
  /** The name that a peer's credentials belong to. */
  endpointOf(peer: Peer): string | undefined;
}

/** The name under which a request acts. From 1.1 on DTLS may imply it. Throws a `RefusalError`. */
export function admittedEndpoint(
  gate: Gate | undefined,
  query: ReadonlyMap<string, string>,
  peer: Peer,
  use: Interface,
): string {
  const endpoint = query.get('ep') || gate?.endpointOf(peer);
  if (!endpoint) throw new RefusalError(Code.badRequest, 'The endpoint name "ep" is missing');
  if (endpoint.length > MAX_ENDPOINT_LENGTH) {
    throw new RefusalError(Code.badRequest, `"ep" may have ${MAX_ENDPOINT_LENGTH} characters`);
  }
  const objection = gate?.objection(endpoint, peer, use);
  if (objection) throw new RefusalError(Code.forbidden, objection);
  return endpoint;
}
