import { fingerprintOf, shortKey } from '../../coap/fingerprint.js';
import { Code, isRefusal, isRequest, type Message } from '../../coap/message.js';
import { formatAddress, type Peer } from '../../coap/transport.js';
import { decodeMessage, MessageFormatError } from '../../coap/wire.js';
import { Registration } from '../../lwm2m/registration.js';
import { isoMilliseconds } from '../../support/dates.js';
import type { DeviceEvent } from '../events/fleet-events.js';
import {
  type AttributionParts,
  endpointAt,
  type Owner,
  ownerOfIncoming,
  ownerOfRequest,
} from './attribution.js';
import type { Masks } from './masks.js';
import { RecentMap } from './recent-map.js';
import { deviceReason, shownMessage } from './shown-message.js';
import type { Tap, TrafficListener } from './tap.js';

const REMEMBERED = 10_000;

type Direction = 'in' | 'out';
type Listener = (event: DeviceEvent) => void;

/** What ties an answer to the message that went in this direction. */
const idKey = (direction: Direction, { id }: Message, peer: Peer): string =>
  `${direction} id ${id} ${peer.key}`;
const tokenKey = (direction: Direction, { token }: Message, peer: Peer): string =>
  `${direction} token ${token} ${peer.key}`;

export function decodedOrNothing(bytes: Buffer): Message | undefined {
  try {
    return decodeMessage(bytes);
  } catch (error) {
    if (error instanceof MessageFormatError) return undefined;
    throw error;
  }
}

/** The messages of the names that someone follows. With no one, it is off the tap. */
export class LiveTraces implements TrafficListener {
  /** Why the next message out is a Reset. */
  resetReason: string | undefined;
  readonly #parts: AttributionParts & { tap: Tap };
  readonly #masks: Masks;
  readonly #listeners = new Map<string, Set<Listener>>();
  readonly #exchanges = new RecentMap<Owner>(REMEMBERED);
  /** By peer, for one that has named itself but is not registered. */
  readonly #claims = new RecentMap<string>(REMEMBERED);
  readonly #repeats = new RecentMap<number>(REMEMBERED);

  constructor(parts: AttributionParts & { tap: Tap }, masks: Masks) {
    this.#parts = parts;
    this.#masks = masks;
  }

  /** Gives what ends this. */
  follow(endpoint: string, listener: Listener): () => void {
    const listeners = this.#listeners.get(endpoint) ?? new Set();
    this.#listeners.set(endpoint, listeners.add(listener));
    this.#parts.tap.traffic = this;
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(endpoint);
      if (this.#listeners.size > 0) return;
      this.#parts.tap.traffic = undefined;
      for (const memory of [this.#exchanges, this.#claims, this.#repeats]) memory.clear();
    };
  }

  endpointAt(peer: Peer): string | undefined {
    return endpointAt(this.#parts, peer) ?? this.#claims.get(peer.key);
  }

  isFollowed(endpoint: string | undefined): endpoint is string {
    return endpoint !== undefined && this.#listeners.has(endpoint);
  }

  tell(endpoint: string, kind: string, data: object, readOnlyData?: object): void {
    const head = { eid: endpoint, date: isoMilliseconds(this.#parts.clock.now()) };
    const event = {
      kind,
      endpoint,
      data: { ...head, ...data },
      readOnlyData: readOnlyData && { ...head, ...readOnlyData },
    };
    for (const listener of this.#listeners.get(endpoint) ?? []) listener(event);
  }

  received(bytes: Buffer, peer: Peer): void {
    const message = decodedOrNothing(bytes);
    if (!message) return;
    const own = this.#answered('out', message, peer) ?? ownerOfIncoming(this.#parts, message, peer);
    if (own.endpoint !== undefined && isRequest(message)) {
      if (this.isFollowed(own.endpoint)) this.#claims.set(peer.key, own.endpoint);
      else this.#claims.delete(peer.key);
    }
    const owner = { ...own, endpoint: own.endpoint ?? this.endpointAt(peer) };
    this.#pass('in', message, bytes, peer, owner);
  }

  sent(bytes: Buffer, peer: Peer, route: object | undefined): void {
    const message = decodeMessage(bytes);
    const owner =
      route instanceof Registration
        ? ownerOfRequest(this.#parts, message, route)
        : // With no subject: an answer of the server can be a bootstrap pack, or an image.
          { endpoint: this.#answered('in', message, peer)?.endpoint };
    this.#pass('out', message, bytes, peer, owner);
    this.resetReason = undefined;
  }

  /** The owner of the message that this one answers. */
  #answered(direction: Direction, answer: Message, peer: Peer): Owner | undefined {
    const byToken = isRequest(answer)
      ? undefined
      : this.#exchanges.get(tokenKey(direction, answer, peer));
    if (answer.type === 'CON' || answer.type === 'NON') return byToken;
    // Devices use one token for many requests. But only the token tells what a payload is about.
    const byId = this.#exchanges.get(idKey(direction, answer, peer));
    return byId && (byId === byToken ? byId : { endpoint: byId.endpoint });
  }

  #pass(direction: Direction, message: Message, bytes: Buffer, peer: Peer, owner: Owner): void {
    // A device that proves one name and claims another is in both traces.
    const proven = this.#parts.gate.endpointOf(peer);
    const names = [...new Set([owner.endpoint, proven])].filter((name) => this.isFollowed(name));
    if (message.type === 'CON' || message.type === 'NON') {
      const keys = [idKey(direction, message, peer)];
      if (isRequest(message)) keys.push(tokenKey(direction, message, peer));
      for (const key of keys) {
        if (names.length > 0) this.#exchanges.set(key, owner);
        else this.#exchanges.delete(key);
      }
    }
    if (names.length === 0) return;

    const { subject } = owner;
    const data = {
      direction,
      address: formatAddress(peer),
      secure: peer.identity !== undefined,
      ...shownMessage(message, subject, this.#masks),
      repeat: this.#countRepeat(direction, bytes, peer) || undefined,
      reason: direction === 'in' ? deviceReason(message, subject) : this.#ownReason(message),
    };
    const { length } = message.payload;
    const isWrite = typeof subject === 'object' && subject.isWrite && length > 0;
    const payload = { bytes: length, withheld: 'What is written is for those who may write' };
    for (const name of names)
      this.tell(name, 'message', data, isWrite ? { ...data, payload } : undefined);
  }

  #ownReason({ code, payload }: Message): string | undefined {
    if (code === Code.empty) return this.resetReason;
    return isRefusal(code) ? this.#masks.text(payload.toString()) : undefined;
  }

  #countRepeat(direction: Direction, bytes: Buffer, peer: Peer): number {
    const key = `${direction} ${shortKey(fingerprintOf(peer.key, 0, bytes))}`;
    const count = (this.#repeats.get(key) ?? -1) + 1;
    this.#repeats.set(key, count);
    return count;
  }
}
