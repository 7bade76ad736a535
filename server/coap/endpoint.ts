import { BusyMap } from '../support/busy-map.js';
import type { Clock } from '../support/clock.js';
import { MAX_OUTDATED_TRIES, OutdatedError, UnavailableError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { AnsweredMessages } from './answered-messages.js';
import { Exchanges } from './exchanges.js';
import { type Fingerprint, fingerprintOf, shortKey } from './fingerprint.js';
import {
  Code,
  type Content,
  isRefusal,
  isRequest,
  isSuccess,
  type Message,
  refusal,
  RefusalError,
  unavailable,
} from './message.js';
import { MessageIds } from './message-ids.js';
import { formatAddress, type Peer, type Transport } from './transport.js';
import { Uploads } from './uploads.js';
import { decodeMessage, encodeMessage, MessageFormatError, peekHeader } from './wire.js';

export interface Answer {
  content: Content;
  /** Runs once the answer has left, so that no request overtakes it. */
  onSent?: () => void;
}

/** The answers to a notification. */
export const ACKNOWLEDGE: Content = { code: Code.empty };
export const RESET: Content = { code: Code.empty };

/** An answer leaves when its promise resolves. A `RefusalError` is one too, and an `UnavailableError` asks the peer to try again. After an `OutdatedError` the handler is asked anew. */
export interface Handlers {
  /** Gets a request whole, also where it came in blocks. */
  request(request: Message, peer: Peer): Answer | Promise<Answer>;
  /** Gets a response that no request waits for. */
  notification(message: Message, peer: Peer): Answer | Promise<Answer>;
  ping(peer: Peer): void;
  /** Whether a request's copy is one also in a later DTLS session. */
  outlastsSession?(request: Message): boolean;
  /** What stands for the sender of a request whose copy is one also from another address. */
  senderOf?(request: Message, peer: Peer): string | undefined;
}

/** Is told what is not taken, just before any answer leaves. */
export interface Witness {
  /** @param answer an error or `RESET`; absent where the message is left to come again */
  refused(message: Message, peer: Peer, answer: Content | undefined): void;
  malformed(bytes: Buffer, peer: Peer, reason: string): void;
}

export interface EndpointOptions {
  transport: Transport;
  witness?: Witness;
  clock: Clock;
  logger: Logger;
  /**
   * Messages that may wait for their answers at one time. Past it, requests get 5.03.
   * @defaultValue 20000
   */
  maxUnanswered?: number;
  /**
   * Whether to take requests that come without DTLS. If not, they get 4.03.
   * @defaultValue true
   */
  admitsClear?: boolean;
  /** Behind a balancer, a response or the copy of a message can come from another address. */
  mayRoam?: boolean;
}

interface Unanswered {
  message: Message;
  peer: Peer;
  fingerprint: Fingerprint;
  copies: number;
  /** Of the last block of a request, all of it. */
  whole: Message | undefined;
}

/** Stands for the answer to a message that was taken before the start, or by another node. */
const TAKEN: Content = { code: Code.valid };
const ONLY_DTLS = refusal(Code.forbidden, 'This server takes only DTLS');

/** A DTLS device that has restarted may say the same again, and has then shaken hands anew. */
function channelOf(message: Message, { port, session }: Peer, handlers: Handlers): number {
  if (session === undefined) return port;
  return isRequest(message) && !handlers.outlastsSession?.(message) ? session : 0;
}

const answerToTaken = (message: Message): Content =>
  isRequest(message) ? { code: Code.changed, block1: message.block1 } : ACKNOWLEDGE;

/** The message layer (RFC 7252 §4): hands each message on once, and answers every copy of it. */
export class CoapEndpoint {
  readonly exchanges: Exchanges;
  readonly #transport: Transport;
  readonly #witness: Witness | undefined;
  readonly #logger: Logger;
  readonly #maxUnanswered: number;
  readonly #admitsClear: boolean;
  readonly #mayRoam: boolean;
  readonly #ids = new MessageIds();
  readonly #answered: AnsweredMessages;
  readonly #unanswered = new BusyMap<number, Unanswered>();
  readonly #uploads: Uploads;
  #handlers: Handlers | undefined;
  #onDrained: (() => void) | undefined;

  constructor(options: EndpointOptions) {
    const { transport, clock, logger, maxUnanswered = 20_000, admitsClear = true } = options;
    this.#admitsClear = admitsClear;
    this.#mayRoam = options.mayRoam ?? false;
    this.#transport = transport;
    this.#witness = options.witness;
    this.#logger = logger;
    this.#maxUnanswered = maxUnanswered;
    this.#answered = new AnsweredMessages(clock);
    this.#uploads = new Uploads(clock);
    this.exchanges = new Exchanges(transport, clock, this.#ids, this.#mayRoam);
  }

  serve(handlers: Handlers): void {
    this.#handlers = handlers;
    this.#transport.receiveWith((bytes, peer) => {
      try {
        if (this.#handlers) this.#receive(bytes, peer, this.#handlers);
      } catch (error) {
        this.#rejectDatagram(bytes, peer, error);
      }
    });
  }

  /** Takes back a notification or a POST that was taken before the start, so that a copy is only answered. */
  restore(fingerprint: Fingerprint, time: number): void {
    this.#answered.restore(fingerprint, TAKEN, time);
  }

  /** The same for one that another node has just taken. */
  noteTaken(fingerprint: Fingerprint): void {
    this.#answered.add(fingerprint, TAKEN);
  }

  /** Takes no more messages, and answers those that it has taken. */
  async close(): Promise<void> {
    this.#handlers = undefined;
    this.exchanges.close();
    this.#uploads.stop();
    if (this.#unanswered.size > 0) await new Promise<void>((done) => (this.#onDrained = done));
  }

  #receive(bytes: Buffer, peer: Peer, handlers: Handlers): void {
    const message = decodeMessage(bytes);
    if (message.type === 'ACK' || message.type === 'RST') {
      return this.exchanges.receiveReply(message, peer);
    }
    if (message.code === Code.empty) {
      if (message.type !== 'CON') return;
      this.#send(message, peer, RESET);
      return handlers.ping(peer);
    }

    if (!this.#admitsClear && peer.identity === undefined) {
      return this.#send(message, peer, isRequest(message) ? ONLY_DTLS : RESET);
    }

    const fingerprint = this.#fingerprintOf(message, bytes, peer, handlers);
    const earlierAnswer = this.#answered.get(fingerprint);
    if (earlierAnswer === TAKEN) return this.#send(message, peer, answerToTaken(message));
    if (earlierAnswer) return this.#send(message, peer, earlierAnswer);
    const key = shortKey(fingerprint);
    const original = this.#unanswered.get(key);
    if (original) return void original.copies++;
    if (this.#unanswered.size >= this.#maxUnanswered) {
      return this.#fail(message, peer, new UnavailableError('The server is overloaded'));
    }
    if (message.type === 'CON') message.fingerprint = fingerprint;
    const unanswered = { message, peer, fingerprint, copies: 1, whole: undefined };
    this.#unanswered.set(key, unanswered);
    void this.#answer(unanswered, key, handlers);
  }

  #fingerprintOf(message: Message, bytes: Buffer, peer: Peer, handlers: Handlers): Fingerprint {
    // The token in a response tells its sender.
    if (this.#mayRoam && !isRequest(message)) return fingerprintOf(peer.identity ?? '', 0, bytes);
    const channel = channelOf(message, peer, handlers);
    const byPeer = fingerprintOf(peer.identity ?? peer.address, channel, bytes);
    const sender = this.#mayRoam && !peer.identity ? handlers.senderOf?.(message, peer) : undefined;
    if (sender === undefined) return byPeer;
    // The first copy may have come before its sender was known here.
    const isKnown = this.#answered.get(byPeer) ?? this.#unanswered.get(shortKey(byPeer));
    return isKnown ? byPeer : fingerprintOf(sender, 0, bytes);
  }

  async #answer(unanswered: Unanswered, key: number, handlers: Handlers): Promise<void> {
    const { message, peer } = unanswered;
    try {
      let answer: Answer;
      try {
        answer = await this.#handle(unanswered, handlers);
      } catch (error) {
        answer = await this.#handleAgain(unanswered, handlers, error);
      }
      this.#give(unanswered, answer);
    } catch (error) {
      if (error instanceof RefusalError)
        this.#give(unanswered, { content: refusal(error.code, error.message) });
      else this.#fail(message, peer, error);
    }
    this.#unanswered.delete(key);
    if (this.#unanswered.size === 0) this.#onDrained?.();
  }

  #give({ message, peer, fingerprint, copies }: Unanswered, { content, onSent }: Answer): void {
    // A copy may fare better after a Reset or a 5.03, and a GET can be worked out again.
    const isFinal = content !== RESET && content.code !== Code.serviceUnavailable;
    if (isFinal && message.code !== Code.get) this.#answered.add(fingerprint, content);
    for (let copy = 0; copy < copies; copy++) this.#send(message, peer, content);
    onSent?.();
  }

  #handle(unanswered: Unanswered, handlers: Handlers): Answer | Promise<Answer> {
    const { message, peer } = unanswered;
    return isRequest(message)
      ? this.#handleRequest(unanswered, handlers)
      : this.#handleResponse(message, peer, handlers);
  }

  async #handleAgain(unanswered: Unanswered, handlers: Handlers, error: unknown): Promise<Answer> {
    for (let tries = 1; error instanceof OutdatedError && tries < MAX_OUTDATED_TRIES; tries++) {
      await error.caughtUp;
      // What the other node has done meanwhile may be to store this very message.
      if (this.#answered.get(unanswered.fingerprint) === TAKEN) {
        return { content: answerToTaken(unanswered.message) };
      }
      try {
        return await this.#handle(unanswered, handlers);
      } catch (next) {
        error = next;
      }
    }
    throw error;
  }

  #handleRequest(unanswered: Unanswered, handlers: Handlers): Answer | Promise<Answer> {
    const { message: request, peer } = unanswered;
    if (request.refusal) return { content: request.refusal };
    const { block1 } = request;
    if (!block1) return handlers.request(request, peer);
    if (!unanswered.whole) {
      const progress = this.#uploads.add(request, block1, peer);
      if ('answer' in progress) return { content: progress.answer };
      unanswered.whole = progress.whole;
    }
    return Promise.resolve(handlers.request(unanswered.whole, peer)).then((answer) =>
      isSuccess(answer.content.code)
        ? {
            ...answer,
            content: { ...answer.content, locationPath: answer.content.locationPath, block1 },
          }
        : answer,
    );
  }

  #handleResponse(response: Message, peer: Peer, handlers: Handlers): Answer | Promise<Answer> {
    const taken = this.exchanges.receiveResponse(response, peer);
    return taken?.then(() => ({ content: ACKNOWLEDGE })) ?? handlers.notification(response, peer);
  }

  /** A notification gets no answer, and so comes again. */
  #fail(message: Message, peer: Peer, error: unknown): void {
    const isExpected = error instanceof UnavailableError;
    if (!isExpected) this.#logger.error({ err: error }, 'A message from a device was not handled');
    if (!isRequest(message)) return this.#witness?.refused(message, peer, undefined);
    const content = isExpected
      ? unavailable('Nothing can be stored at present')
      : refusal(Code.internalServerError, 'The request was not handled');
    this.#send(message, peer, content);
  }

  // RFC 7252 §4.2
  #rejectDatagram(bytes: Buffer, peer: Peer, error: unknown): void {
    if (!(error instanceof MessageFormatError)) {
      return this.#logger.error({ err: error }, 'A datagram was not handled');
    }
    this.#logger.debug({ from: formatAddress(peer), cause: error.message }, 'Malformed datagram');
    this.#witness?.malformed(bytes, peer, error.message);
    const header = peekHeader(bytes);
    if (header?.type !== 'CON') return;
    this.#transport.send(encodeMessage({ type: 'RST', id: header.id, token: '' }, RESET), peer);
  }

  #send(message: Message, peer: Peer, content: Content): void {
    // A Reset is also the right answer to a ping.
    const refuses = content === RESET ? message.code !== Code.empty : isRefusal(content.code);
    if (refuses) this.#witness?.refused(message, peer, content);
    let { type, id } = message;
    const { token } = message;
    if (content === RESET) type = 'RST';
    else if (type === 'CON') type = 'ACK';
    else if (content === ACKNOWLEDGE) return;
    else id = this.#ids.next(peer);
    this.#transport.send(encodeMessage({ type, id, token }, content), peer);
  }
}
