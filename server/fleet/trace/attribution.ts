import { Code, isRequest, type Message } from '../../coap/message.js';
import type { Peer } from '../../coap/transport.js';
import { ContentFormat } from '../../lwm2m/codecs/codec.js';
import { withoutRoot } from '../../lwm2m/codecs/names.js';
import { codecContext } from '../../lwm2m/conversation.js';
import { type Gate, MAX_ENDPOINT_LENGTH } from '../../lwm2m/gate.js';
import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import { parsePath, type Path } from '../../lwm2m/path.js';
import { parseQuery } from '../../lwm2m/query.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import { segmentsOf } from '../../lwm2m/uplink.js';
import type { Clock } from '../../support/clock.js';
import type { Subject } from './payloads.js';

export interface AttributionParts {
  lwm2m: Lwm2mServer;
  gate: Gate;
  catalog: ObjectCatalog;
  clock: Clock;
}

/** Whose a message is, and what its payload is about. */
export interface Owner {
  endpoint: string | undefined;
  subject?: Subject;
}

/** The device that the server takes a peer for. */
export function endpointAt({ lwm2m, gate }: AttributionParts, peer: Peer): string | undefined {
  return gate.endpointOf(peer) ?? lwm2m.registry.at(peer)?.endpoint;
}

/** What a device's message says of itself: by its `ep`, its location or an observation's token. */
export function ownerOfIncoming(parts: AttributionParts, message: Message, peer: Peer): Owner {
  const { registry, observations } = parts.lwm2m;
  if (!isRequest(message)) {
    const observation = observations.withToken(message.token);
    return ownerAt(parts, observation?.registration, observation?.target.path);
  }
  const segments = segmentsOf(message);
  if (segments.at(-1) === 'dp') return ownerAt(parts, registry.at(peer), []);
  const located = segments.at(-2) === 'rd' ? registry.withId(segments.at(-1)!) : undefined;
  const claimed = parseQuery(message.uriQuery).get('ep')?.slice(0, MAX_ENDPOINT_LENGTH);
  const subject = segments.slice(-2).includes('rd') ? 'links' : undefined;
  return { endpoint: located?.endpoint ?? (claimed || undefined), subject };
}

export function ownerOfRequest(parts: AttributionParts, request: Message, to: Registration): Owner {
  if (request.accept === ContentFormat.link) return { endpoint: to.endpoint, subject: 'links' };
  const path = parsePath(withoutRoot(`/${request.uriPath?.join('/') ?? ''}`, to.links.rootPath));
  return ownerAt(parts, to, path, request.code !== Code.get && request.code !== Code.fetch);
}

function ownerAt(
  parts: AttributionParts,
  client: Registration | undefined,
  path: Path | undefined,
  isWrite = false,
): Owner {
  if (!client || !path) return { endpoint: client?.endpoint };
  // The client of a bootstrap is in no registry, and has no id.
  const subject = { ...codecContext(parts, client, path), isBootstrap: client.id === '', isWrite };
  return { endpoint: client.endpoint, subject };
}
