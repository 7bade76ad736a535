import { BusyMap } from '../support/busy-map.js';
import type { Clock, Timer } from '../support/clock.js';
import { randomHex } from '../support/random.js';
import { Code, type Content, type Message } from './message.js';
import type { MessageIds } from './message-ids.js';
import { isSameAddress, isSamePeer, type Peer, type Transport } from './transport.js';
import { encodeMessage } from './wire.js';

// RFC 7252 §4.8
const ACK_TIMEOUT_MS = 2000;
const ACK_RANDOM_FACTOR = 1.5;
const MAX_RETRANSMIT = 4;
export const MAX_TRANSMIT_WAIT_MS = 93_000;
/** Outlasts a device's first repeat of its response. */
const ROAMING_WAIT_MS = 3000;

const TOKEN_BYTES = 8;
export const newToken = (): string => randomHex(TOKEN_BYTES);

/** The way to one device, whose address can change. It carries one exchange at a time. */
export interface Route {
  readonly peer: Peer;
  /** Nothing more is to be sent this way. */
  readonly isClosed: boolean;
  /** The block size that the device has asked for. */
  blockBytes: number | undefined;
  isListening(now: number): boolean;
  heard(now: number): void;
}

/**
 * `broken`: the blocks of an answer do not fit together. `closed`: the route or the server is.
 * `moved`: the response has probably gone to another node.
 */
export type ExchangeFault = 'silence' | 'reset' | 'broken' | 'closed' | 'aborted' | 'moved';

/** A request has got no response. */
export class ExchangeError extends Error {
  override name = 'ExchangeError';

  constructor(
    readonly fault: ExchangeFault,
    message: string = fault,
  ) {
    super(message);
  }
}

export interface ExchangeOptions {
  /** @defaultValue a new random one */
  token?: string;
  signal?: AbortSignal;
  /** Tells this request's separate response from an earlier one's under the same token. */
  isAnswer?: (response: Message) => boolean;
  /** A separate response is acknowledged once the promise that this gives has resolved. */
  acknowledgeAfter?: (response: Message) => Promise<unknown> | undefined;
}

interface Exchange extends ExchangeOptions {
  route: Route;
  firstPeer: Peer;
  token: string;
  id: number;
  /** Absent once the request is acknowledged. */
  bytes: Buffer | undefined;
  /** Its key in `#byMessageId`. */
  messageKey: string;
  timer: Timer | undefined;
  settle: (result: Message | ExchangeError) => void;
}

const messageKeyOf = (peer: Peer, id: number): string => `${id} ${peer.key}`;

/** The confirmable requests that wait for their responses. */
export class Exchanges {
  readonly #transport: Transport;
  readonly #clock: Clock;
  readonly #ids: MessageIds;
  readonly #byToken = new BusyMap<string, Exchange>();
  readonly #byMessageId = new BusyMap<string, Exchange>();
  readonly #byRoute = new BusyMap<Route, Exchange>();
  readonly #mayRoam: boolean;
  #closed = false;

  /** @param mayRoam a balancer can give a device another address between a request and its response */
  constructor(transport: Transport, clock: Clock, ids: MessageIds, mayRoam = false) {
    this.#mayRoam = mayRoam;
    this.#transport = transport;
    this.#clock = clock;
    this.#ids = ids;
  }

  /** Rejects with an `ExchangeError`. */
  request(route: Route, content: Content, options: ExchangeOptions = {}): Promise<Message> {
    const { token = newToken(), signal } = options;
    if (this.#closed || route.isClosed) return Promise.reject(new ExchangeError('closed'));
    if (signal?.aborted) return Promise.reject(new ExchangeError('aborted'));
    return new Promise((resolve, reject) => {
      const id = this.#ids.next(route.peer);
      const bytes = encodeMessage({ type: 'CON', id, token }, content);
      const abort = (): void => settle(new ExchangeError('aborted'));
      const settle = (result: Message | ExchangeError): void => {
        signal?.removeEventListener('abort', abort);
        this.#forget(exchange);
        if (result instanceof ExchangeError) reject(result);
        else resolve(result);
      };
      const exchange: Exchange = {
        route,
        firstPeer: route.peer,
        token,
        id,
        bytes,
        messageKey: '',
        timer: undefined,
        settle,
        isAnswer: options.isAnswer,
        acknowledgeAfter: options.acknowledgeAfter,
      };
      signal?.addEventListener('abort', abort);
      this.#byToken.set(token, exchange);
      this.#byRoute.set(route, exchange);
      this.#transmit(exchange);
      this.#repeatAfter(exchange, ACK_TIMEOUT_MS * (1 + Math.random() * (ACK_RANDOM_FACTOR - 1)));
    });
  }

  /** Sends the route's request once more, now that the device has woken or moved. */
  repeat(route: Route): void {
    const exchange = this.#byRoute.get(route);
    if (exchange) this.#transmit(exchange);
  }

  /** Ends the exchange of a route that was closed. */
  abandon(route: Route): void {
    this.#byRoute.get(route)?.settle(new ExchangeError('closed'));
  }

  close(): void {
    this.#closed = true;
    for (const { route } of this.#byRoute.values()) this.abandon(route);
  }

  /** Takes an ACK or a Reset. */
  receiveReply(message: Message, peer: Peer): void {
    const exchange =
      this.#byMessageId.get(messageKeyOf(peer, message.id)) ?? this.#roamed(message, peer);
    if (!exchange) return;
    const isEmpty = message.code === Code.empty;
    // RFC 7252 §5.3.2
    if (!isEmpty && message.token !== exchange.token) return;
    exchange.route.heard(this.#clock.now());
    if (message.type === 'RST') return exchange.settle(new ExchangeError('reset'));
    if (!isEmpty) return exchange.settle(message);
    if (!exchange.bytes) return;
    exchange.bytes = undefined;
    this.#awaitResponse(exchange, MAX_TRANSMIT_WAIT_MS);
  }

  /** Takes a separate response, if a request waits for it. Resolves when it may be acknowledged. */
  receiveResponse(message: Message, peer: Peer): Promise<unknown> | undefined {
    const exchange = this.#answeredBy(message, peer);
    if (!exchange) return undefined;
    exchange.route.heard(this.#clock.now());
    if (exchange.isAnswer?.(message) === false) {
      return message.observe === undefined ? Promise.resolve() : undefined;
    }
    exchange.settle(message);
    return exchange.acknowledgeAfter?.(message) ?? Promise.resolve();
  }

  #answeredBy({ token }: Message, peer: Peer): Exchange | undefined {
    const exchange = this.#byToken.get(token);
    if (!exchange) return undefined;
    const asked = exchange.route.peer;
    const isOwn = this.#mayRoam ? asked.identity === peer.identity : isSamePeer(asked, peer);
    return isOwn ? exchange : undefined;
  }

  /** Of an ACK from another address, only the token can tell the sender. */
  #roamed(ack: Message, peer: Peer): Exchange | undefined {
    const exchange = this.#mayRoam ? this.#answeredBy(ack, peer) : undefined;
    return exchange?.id === ack.id ? exchange : undefined;
  }

  #transmit(exchange: Exchange): void {
    const { route, bytes, id } = exchange;
    if (!bytes) return;
    this.#byMessageId.delete(exchange.messageKey);
    exchange.messageKey = messageKeyOf(route.peer, id);
    this.#byMessageId.set(exchange.messageKey, exchange);
    this.#transport.send(bytes, route.peer, route);
  }

  // RFC 7252 §4.2
  #repeatAfter(exchange: Exchange, waitMs: number, repeats = 0): void {
    this.#wait(exchange, waitMs, () => {
      if (repeats === MAX_RETRANSMIT) return exchange.settle(new ExchangeError('silence'));
      if (exchange.route.isListening(this.#clock.now())) this.#transmit(exchange);
      this.#repeatAfter(exchange, 2 * waitMs, repeats + 1);
    });
  }

  /** A device that has been at another node meanwhile may have had a Reset for it there. */
  #awaitResponse(exchange: Exchange, leftMs: number): void {
    const hasMoved = this.#mayRoam && !isSameAddress(exchange.firstPeer, exchange.route.peer);
    const waitMs = this.#mayRoam ? Math.min(ROAMING_WAIT_MS, leftMs) : leftMs;
    this.#wait(exchange, waitMs, () => {
      if (hasMoved) exchange.settle(new ExchangeError('moved'));
      else if (waitMs < leftMs) this.#awaitResponse(exchange, leftMs - waitMs);
      else exchange.settle(new ExchangeError('silence'));
    });
  }

  #wait(exchange: Exchange, waitMs: number, then: () => void): void {
    exchange.timer?.cancel();
    exchange.timer = this.#clock.setTimer(waitMs, then);
  }

  #forget({ timer, token, messageKey, route }: Exchange): void {
    timer?.cancel();
    this.#byToken.delete(token);
    this.#byMessageId.delete(messageKey);
    this.#byRoute.delete(route);
  }
}
