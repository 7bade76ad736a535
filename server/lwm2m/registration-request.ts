// Reads Register and Update (LwM2M Transport §6.4.3). Throws a `RefusalError`.
import { Code, type Message, RefusalError } from '../coap/message.js';
import type { Peer } from '../coap/transport.js';
import { CodecError } from './codecs/codec.js';
import { admittedEndpoint, type Gate } from './gate.js';
import { type ObjectLinks, objectLinksOf, TooManyLinksError } from './object-links.js';
import { parseQuery } from './query.js';
import type { ClientProfile, Registration } from './registration.js';
import type { NewClient } from './registry.js';

const DEFAULT_LIFETIME_SECONDS = 86_400;
const MAX_LIFETIME_SECONDS = 2 ** 32 - 1;
const MAX_ATTRIBUTE_CHARACTERS = 1024;
const OWN_PARAMETERS = new Set(['ep', 'lt', 'lwm2m', 'b', 'Q']);

// These very strings are kept, so that each registration does not hold a copy.
const VERSIONS = ['1.0', '1.1', '1.2'];

export function readRegister(
  request: Message,
  peer: Peer,
  prefix: string | undefined,
  gate: Gate | undefined,
): NewClient {
  const query = parseQuery(request.uriQuery);
  const binding = readBinding(query) ?? 'U';
  return {
    // A copy, since a slice of the option would keep that alive, and be slower to read.
    endpoint: Buffer.from(admittedEndpoint(gate, query, peer, 'registration')).toString(),
    version: readVersion(query.get('lwm2m')),
    lifetimeSeconds: readLifetime(query) ?? DEFAULT_LIFETIME_SECONDS,
    binding,
    queueMode: binding.includes('Q') || query.has('Q'),
    attributes: readAttributes(query),
    links: readLinks(request.payload),
    peer,
    prefix,
  };
}

/** Gives what the Update changes; `undefined` for nothing. */
export function readUpdate(
  { uriQuery, payload }: Message,
  before: Registration,
): Partial<ClientProfile> | undefined {
  if (!uriQuery && payload.length === 0) return undefined;
  const query = parseQuery(uriQuery);
  const binding = readBinding(query) ?? before.binding;
  // From 1.1 on queue mode is no part of the binding, and an Update need not repeat it.
  const keepsQueueMode = before.queueMode && !before.binding.includes('Q');
  const links = payload.length === 0 ? undefined : readLinks(payload);
  const profile: ClientProfile = {
    lifetimeSeconds: readLifetime(query) ?? before.lifetimeSeconds,
    binding,
    queueMode: binding.includes('Q') || query.has('Q') || keepsQueueMode,
    attributes: readAttributes(query, before.attributes),
    // No client is without objects: a lone NUL or line end stands for no list.
    links: links?.links.length ? links : before.links,
  };
  const keys = Object.keys(profile) as (keyof ClientProfile)[];
  return keys.every((key) => profile[key] === before[key]) ? undefined : profile;
}

/** A client that names none is of 1.0. A third number only counts corrections of the text. */
function readVersion(text: string | undefined): string {
  if (!text || text === '1') return '1.0';
  const version = VERSIONS.find((known) => text === known || text.startsWith(`${known}.`));
  if (version) return version;
  throw new RefusalError(Code.preconditionFailed, `"lwm2m" must be one of ${VERSIONS.join(', ')}`);
}

function readLifetime(query: ReadonlyMap<string, string>): number | undefined {
  const text = query.get('lt')?.trim();
  if (!text) return undefined;
  if (/^\d+$/.test(text)) return Math.min(Number(text), MAX_LIFETIME_SECONDS);
  throw new RefusalError(Code.badRequest, '"lt" must be a whole number of seconds');
}

function readBinding(query: ReadonlyMap<string, string>): string | undefined {
  const binding = query.get('b')?.trim().toUpperCase();
  if (!binding) return undefined;
  if (/^[UMHTSNQ]{1,7}$/.test(binding)) return binding;
  throw new RefusalError(Code.badRequest, '"b" may hold only the letters U, M, H, T, S, N and Q');
}

function readAttributes(
  query: ReadonlyMap<string, string>,
  before?: Record<string, string>,
): Record<string, string> | undefined {
  let attributes = before;
  for (const [name, value] of query) {
    if (OWN_PARAMETERS.has(name) || before?.[name] === value) continue;
    attributes = { ...attributes, [name]: value };
  }
  if (attributes === before || JSON.stringify(attributes).length <= MAX_ATTRIBUTE_CHARACTERS) {
    return attributes;
  }
  const limit = `Further parameters may have ${MAX_ATTRIBUTE_CHARACTERS} characters`;
  throw new RefusalError(Code.badRequest, limit);
}

function readLinks(payload: Buffer): ObjectLinks {
  try {
    return objectLinksOf(payload.toString());
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    const code = error instanceof TooManyLinksError ? Code.requestEntityTooLarge : Code.badRequest;
    throw new RefusalError(code, error.message);
  }
}
