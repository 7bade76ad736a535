import type { Answer } from '../coap/endpoint.js';
import { Code, type Content, type Message, refusal, RefusalError } from '../coap/message.js';
import type { Peer } from '../coap/transport.js';
import type { Clock } from '../support/clock.js';
import type { BootstrapServer } from './bootstrap/server.js';
import { CodecError } from './codecs/codec.js';
import { decodePayload, parseFormatName } from './codecs/index.js';
import { codecContext } from './conversation.js';
import type { Gate } from './gate.js';
import type { ObjectCatalog } from './objects/catalog.js';
import type { Reading } from './reading.js';
import { readRegister, readUpdate } from './registration-request.js';
import type { Registry } from './registry.js';
import type { DeviceSink } from './sink.js';

export interface UplinkParts {
  registry: Registry;
  bootstrap: BootstrapServer;
  /** Answers a GET of `/fw/{token}`. */
  download?: (request: Message, token: string, peer: Peer) => Promise<Content>;
  sink: DeviceSink;
  gate: Gate | undefined;
  catalog: ObjectCatalog;
  clock: Clock;
}

const CHANGED: Content = { code: Code.changed };
const DELETED: Content = { code: Code.deleted };
const MAX_PREFIX_LENGTH = 255;

/** It is kept for the copies of its Register, and so holds no more than it must. */
class Registered implements Content {
  readonly code = Code.created;

  constructor(readonly id: string) {}

  get locationPath(): string[] {
    return ['rd', this.id];
  }
}

/** Answers the requests of devices: `/rd`, `/rd/{id}`, `/dp`, `/bs`, `/bspack` and `/fw/{token}`, each under any prefix. */
export function answerDevice(parts: UplinkParts, request: Message, peer: Peer): Promise<Answer> {
  const segments = segmentsOf(request);
  const last = segments.at(-1);
  if (last === 'rd') {
    allowOnly(request, Code.post);
    return register(parts, request, peer, segments.slice(0, -1));
  }
  if (segments.at(-2) === 'rd') {
    allowOnly(request, Code.post, Code.put, Code.delete);
    return updateOrDeregister(parts, request, peer, last!);
  }
  if (last === 'dp') {
    allowOnly(request, Code.post);
    return send(parts, request, peer);
  }
  if (last === 'bs') {
    allowOnly(request, Code.post);
    return parts.bootstrap.answerRequest(request, peer);
  }
  if (last === 'bspack') {
    allowOnly(request, Code.get);
    return parts.bootstrap.answerPackRequest(request, peer);
  }
  if (segments.at(-2) === 'fw' && parts.download) {
    allowOnly(request, Code.get);
    return parts.download(request, last!, peer).then((content) => ({ content }));
  }
  throw new RefusalError(Code.notFound, 'No such resource');
}

export function isSend(request: Message): boolean {
  return segmentsOf(request).at(-1) === 'dp';
}

/** Some devices send a whole location as one option, or an empty option for a slash at an end. */
export function segmentsOf({ uriPath = [] }: Message): readonly string[] {
  const isPlain = uriPath.every((segment) => segment !== '' && !segment.includes('/'));
  return isPlain ? uriPath : uriPath.join('/').split('/').filter(Boolean);
}

function allowOnly({ code }: Message, ...methods: string[]): void {
  if (!methods.includes(code)) throw new RefusalError(Code.methodNotAllowed, 'Wrong method');
}

async function register(
  { registry, gate }: UplinkParts,
  request: Message,
  peer: Peer,
  before: readonly string[],
): Promise<Answer> {
  const prefix = before.length === 0 ? undefined : `/${before.join('/')}`;
  if (prefix && prefix.length > MAX_PREFIX_LENGTH) {
    throw new RefusalError(Code.badRequest, `The path may have ${MAX_PREFIX_LENGTH} characters`);
  }
  const registration = await registry.register(readRegister(request, peer, prefix, gate));
  return {
    content: new Registered(registration.id),
    onSent: () => registry.announce(registration),
  };
}

async function updateOrDeregister(
  { registry }: UplinkParts,
  request: Message,
  peer: Peer,
  id: string,
): Promise<Answer> {
  // Another node may just have made it.
  if (registry.custody && !registry.withId(id)) await registry.custody.caughtUp();
  const registration = registry.withId(id);
  if (!registration) throw new RefusalError(Code.notFound, 'No such registration');
  if (peer.identity !== registration.peer.identity) {
    throw new RefusalError(Code.forbidden, 'This registration was made under other credentials');
  }
  if (request.code === Code.delete) {
    await registry.deregister(registration);
    return { content: DELETED };
  }
  await registry.update(registration, peer, readUpdate(request, registration));
  return { content: CHANGED, onSent: () => registry.announce(registration) };
}

// LwM2M Transport §6.4.6
async function send(parts: UplinkParts, request: Message, peer: Peer): Promise<Answer> {
  const { registry, sink } = parts;
  if (registry.custody && !registry.at(peer)) await registry.custody.caughtUp();
  const registration = registry.at(peer);
  if (!registration) throw new RefusalError(Code.badRequest, 'No client is registered here');
  registry.requireHeld(registration, peer);
  registry.follow(registration, peer);
  const answer = (content: Content): Answer => ({
    content,
    onSent: () => registry.heard(registration),
  });

  const { contentFormat, payload } = request;
  let readings: Reading[];
  try {
    readings = decodePayload(contentFormat, payload, codecContext(parts, registration, []));
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    await sink.undecodable(registration, error.message);
    const isKnown = parseFormatName(String(contentFormat ?? 0)) !== undefined;
    return answer(
      refusal(isKnown ? Code.badRequest : Code.unsupportedContentFormat, error.message),
    );
  }
  const stranger = readings.find(({ path }) => !registration.links.has(path));
  if (stranger)
    return answer(refusal(Code.notFound, `Object ${stranger.path[0]} is not registered`));
  await sink.sent(registration, readings, request.fingerprint);
  return answer(CHANGED);
}
