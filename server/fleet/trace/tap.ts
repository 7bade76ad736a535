import type { DtlsEvent } from '../../coap/dtls/events.js';
import type { Witness } from '../../coap/endpoint.js';
import type { Content, Message } from '../../coap/message.js';
import type { Peer, Transport } from '../../coap/transport.js';
import type { Logger } from '../../support/logger.js';

/** Is told of all that goes wrong, always. */
export interface TroubleListener extends Witness {
  handshake(event: DtlsEvent): void;
  /** CoAP in clear has come to the DTLS port. */
  misdirected(bytes: Buffer, peer: Peer): void;
}

/** Is told of every message. */
export interface TrafficListener {
  received(bytes: Buffer, peer: Peer): void;
  sent(bytes: Buffer, peer: Peer, route: object | undefined): void;
}

/** Counts what passes the devices' ports, and shows it to listeners, whose faults stop no message. */
export class Tap implements Witness {
  receivedCount = 0;
  sentCount = 0;
  refusedCount = 0;
  malformedCount = 0;
  readonly handshakeCounts = { done: 0, resumed: 0, failed: 0 };
  trouble: TroubleListener | undefined;
  traffic: TrafficListener | undefined;
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  around(inner: Transport): Transport {
    return {
      receiveWith: (receiver) =>
        inner.receiveWith((bytes, peer) => {
          this.receivedCount++;
          if (this.traffic) this.#showReceived(bytes, peer);
          receiver(bytes, peer);
        }),
      send: (bytes, peer, route) => {
        this.sentCount++;
        if (this.traffic) this.#showSent(bytes, peer, route);
        inner.send(bytes, peer);
      },
      hangUp: (peer, reason) => inner.hangUp?.(peer, reason),
    };
  }

  /** For the socket below DTLS. No record begins with the bits of CoAP's version. */
  belowDtls(udp: Transport): Transport {
    return {
      receiveWith: (receiver) =>
        udp.receiveWith((bytes, peer) => {
          if (bytes[0]! >> 6 === 1) this.#showMisdirected(bytes, peer);
          else receiver(bytes, peer);
        }),
      send: (bytes, peer) => udp.send(bytes, peer),
    };
  }

  refused(message: Message, peer: Peer, answer: Content | undefined): void {
    this.refusedCount++;
    this.#safely(() => this.trouble?.refused(message, peer, answer));
  }

  malformed(bytes: Buffer, peer: Peer, reason: string): void {
    this.malformedCount++;
    this.#safely(() => this.trouble?.malformed(bytes, peer, reason));
  }

  handshake(event: DtlsEvent): void {
    if (event.kind !== 'ended') this.handshakeCounts[event.kind]++;
    this.#safely(() => this.trouble?.handshake(event));
  }

  // Methods of their own: a closure in the busy callers would cost each call a context.
  #showReceived(bytes: Buffer, peer: Peer): void {
    this.#safely(() => this.traffic?.received(bytes, peer));
  }

  #showSent(bytes: Buffer, peer: Peer, route: object | undefined): void {
    this.#safely(() => this.traffic?.sent(bytes, peer, route));
  }

  #showMisdirected(bytes: Buffer, peer: Peer): void {
    this.malformedCount++;
    this.#safely(() => this.trouble?.misdirected(bytes, peer));
  }

  #safely(show: () => void): void {
    try {
      show();
    } catch (err) {
      this.#logger.error({ err }, 'A message was not traced');
    }
  }
}
