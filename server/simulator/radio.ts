import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { Agent, type IncomingMessage, parameters } from 'coap';
import { generate, parse } from 'coap-packet';
import { systemClock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import { BLOCK_BYTES, formatOption, textOptions, toBuffers } from './coap-options.js';
import type { Handler, Outgoing, Peer, Reply } from './messages.js';
import { Responder } from './responder.js';

const BLOCKS_OF_1024_BYTES = Buffer.of(6);

type Listener = (datagram: Buffer, from: RemoteInfo) => void;

/** A device of a local server is not opened to the network. */
export function localAddressFor(host: string): string {
  if (isIPv6(host)) return host === '::1' ? host : '::';
  return /^(localhost|127(\.\d+){3})$/.test(host) ? '127.0.0.1' : '0.0.0.0';
}

/** A device's one UDP socket, which carries both its own requests and those of its server. */
export class Radio {
  /** While it is off, nothing is heard or sent. */
  isOn = true;
  readonly localAddress: string;
  readonly #socket: Socket;
  readonly #agent: Agent;
  readonly #responder: Responder;
  readonly #aborts = new Set<(error: Error) => void>();

  static async open(localAddress: string, handler: Handler, logger: Logger): Promise<Radio> {
    const socket = createSocket(isIPv6(localAddress) ? 'udp6' : 'udp4');
    try {
      await once(socket.bind(0, localAddress), 'listening');
    } catch (error) {
      socket.close();
      throw error;
    }
    return new Radio(socket, handler, logger);
  }

  private constructor(socket: Socket, handler: Handler, logger: Logger) {
    this.#socket = socket;
    this.localAddress = socket.address().address;
    // The package's retransmissions go straight to the socket.
    const send = socket.send.bind(socket) as (...args: unknown[]) => void;
    socket.send = (...args: unknown[]) => void (this.isOn && send(...args));

    this.#agent = new Agent({ socket });
    this.#responder = new Responder({
      handler,
      nextMessageId: () => this.#agent._nextMessageId(),
      sendDatagram: (datagram, to) => socket.send(datagram, to.port, to.address),
    }).listen(socket);
    const logError = (err: unknown): void => logger.debug({ err }, 'A datagram was lost');
    this.#agent.on('error', logError);
    this.#responder.on('error', logError);

    // Left to themselves, both sides would answer some datagrams that are meant for the other.
    const [toAgent, toResponder] = socket.listeners('message') as [Listener, Listener];
    socket.removeAllListeners('message').on('message', (datagram, from) => {
      try {
        if (this.isOn) this.#route(datagram, from, toAgent, toResponder);
      } catch (error) {
        logError(error);
      }
    });
  }

  /** Rejects where no answer comes, or the radio is closed. */
  request({ host, port }: Peer, outgoing: Outgoing): Promise<Reply> {
    const { method, segments, query = [], format, accept, payload } = outgoing;
    return new Promise((resolve, reject) => {
      if (!this.isOn) throw new Error('The device is not running');
      const message = this.#agent.request({ host, port, method, accept, contentFormat: format });
      message.setOption('Uri-Path', toBuffers(segments)).setOption('Uri-Query', toBuffers(query));
      if (payload && payload.length > BLOCK_BYTES)
        message.setOption('Block1', BLOCKS_OF_1024_BYTES);

      const finish = (): boolean => {
        timer.cancel();
        return this.#aborts.delete(abort);
      };
      const abort = (error: Error): void => {
        if (!finish()) return;
        this.#agent.abort(message);
        // A send that is still under way may fail after the abort has removed all listeners.
        message.sender.on('error', () => {});
        reject(error);
      };
      // The package waits for ever once it has an empty acknowledgement.
      const timer = systemClock.setTimer(parameters.maxTransmitSpan * 1000, () =>
        abort(new Error(`No answer from ${host} on port ${port}`)),
      );
      this.#aborts.add(abort);
      message.on('error', abort).on('response', (response: IncomingMessage) => {
        finish();
        resolve({
          code: response.code,
          format: formatOption(response, 'Content-Format'),
          payload: response.payload,
          location: textOptions(response, 'Location-Path'),
        });
      });
      message.end(payload);
    });
  }

  get isWaitingForAnswer(): boolean {
    return this.#aborts.size > 0;
  }

  async close(): Promise<void> {
    this.isOn = false;
    for (const abort of this.#aborts) abort(new Error('The device has stopped'));
    this.#responder.close();
    await once(this.#socket.close(), 'close');
  }

  #route(datagram: Buffer, from: RemoteInfo, toAgent: Listener, toResponder: Listener): void {
    const { code, confirmable, ack, reset, messageId } = parse(datagram);
    if (code !== '0.00') return (code.startsWith('0.') ? toResponder : toAgent)(datagram, from);
    if (confirmable) {
      this.#socket.send(generate({ code, reset: true, messageId }), from.port, from.address);
    } else if (this.#agent._msgIdToReq.has(messageId)) {
      toAgent(datagram, from);
    } else if (ack || (reset && this.#responder.awaitsAnswerTo(messageId, from))) {
      toResponder(datagram, from);
    }
  }
}
