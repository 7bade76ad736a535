import { type Content, isRequest } from '../../coap/message.js';
import { formatAddress, type Peer } from '../../coap/transport.js';
import { isoMilliseconds } from '../../support/dates.js';
import type { Masks } from './masks.js';
import { cut } from './payloads.js';
import { RecentMap } from './recent-map.js';
import { codeName } from './shown-message.js';

export const MAX_TROUBLES = 500;
const MAX_REQUEST_CHARACTERS = 512;

export interface Trouble {
  kind: 'refused' | 'malformed' | 'handshake';
  endpoint: string | undefined;
  peer: Pick<Peer, 'address' | 'port'>;
  secure: boolean;
  reason: string;
  /** What was refused. */
  message?: Pick<Content, 'code' | 'uriPath' | 'uriQuery'>;
  /** The code of the refusal. */
  code?: string;
  /** The PSK identity or the common name of a handshake. */
  offered?: string;
}

interface Entry {
  trouble: Trouble;
  firstTime: number;
  time: number;
  count: number;
}

/** The latest troubles of all peers. One that comes again is counted, and so pushes no other out. */
export class Troubles {
  readonly #entries = new RecentMap<Entry>(MAX_TROUBLES);
  readonly #masks: Masks;

  constructor(masks: Masks) {
    this.#masks = masks;
  }

  add(trouble: Trouble, time: number): void {
    // Not the port, which a device that starts over changes.
    const { kind, peer, endpoint, offered, reason } = trouble;
    const key = JSON.stringify([kind, peer.address, endpoint, offered, reason]);
    const { firstTime = time, count = 0 } = this.#entries.get(key) ?? {};
    this.#entries.set(key, { trouble, firstTime, time, count: count + 1 });
  }

  /** Newest first. */
  list(endpoint?: string): object[] {
    return [...this.#entries.values()]
      .filter(({ trouble }) => endpoint === undefined || trouble.endpoint === endpoint)
      .reverse()
      .map(({ trouble, firstTime, time, count }) => ({
        eid: trouble.endpoint,
        date: isoMilliseconds(time),
        firstDate: isoMilliseconds(firstTime),
        count,
        ...this.shown(trouble),
      }));
  }

  shown({ kind, peer, secure, reason, message, code, offered }: Trouble): object {
    const request = message && cut(this.#requestLine(message), MAX_REQUEST_CHARACTERS);
    const address = formatAddress(peer);
    return { kind, address, secure, request, code, offered, reason: this.#masks.text(reason) };
  }

  #requestLine(message: NonNullable<Trouble['message']>): string {
    const name = codeName(message.code);
    if (!isRequest(message)) return `${message.code} ${name}`;
    const query = this.#masks.query(message)?.join('&');
    return `${name} ${this.#masks.path(message.uriPath)}${query ? `?${query}` : ''}`;
  }
}
