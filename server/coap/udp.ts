import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Logger } from '../support/logger.js';
import { type Peer, peerAt, type Receiver, type Transport } from './transport.js';

/** Holds a burst while a commit or a garbage collection is under way. The kernel may grant less. */
const RECEIVE_BUFFER_BYTES = 16 * 1024 * 1024;

/** How a socket of both families spells an IPv4 address. */
const MAPPED_PREFIX = '::ffff:';

export class UdpTransport implements Transport {
  readonly #socket: Socket;
  readonly #isIPv6: boolean;
  #closed = false;

  /** Rejects with the system's error where the address cannot be bound. */
  static async bind(host: string, port: number, logger: Logger): Promise<UdpTransport> {
    const family = isIPv6(host) ? 6 : 4;
    const socket = createSocket({
      type: `udp${family}`,
      // Every address is a literal; the default look-up costs a turn of the event loop.
      lookup: (address, _options, callback) => callback(null, address, family),
    });
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    try {
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    socket.on('error', (err) => logger.debug({ err }, 'A datagram was not sent or received'));
    enlargeReceiveBuffer(socket);
    return new UdpTransport(socket, family === 6);
  }

  private constructor(socket: Socket, isIPv6: boolean) {
    this.#socket = socket;
    this.#isIPv6 = isIPv6;
  }

  get port(): number {
    return this.#socket.address().port;
  }

  receiveWith(receiver: Receiver): void {
    this.#socket.on('message', (bytes, { address, port }) => {
      // No answer can reach port 0.
      if (port === 0) return;
      const isMapped = this.#isIPv6 && address.startsWith(MAPPED_PREFIX);
      receiver(bytes, peerAt(isMapped ? address.slice(MAPPED_PREFIX.length) : address, port));
    });
  }

  send(bytes: Buffer, { address, port }: Peer): void {
    if (this.#closed) return;
    const needsMapping = this.#isIPv6 && !address.includes(':');
    this.#socket.send(bytes, port, needsMapping ? MAPPED_PREFIX + address : address);
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await once(this.#socket.close(), 'close');
  }
}

/** Linux cuts a wish down to its limit; other systems refuse it. */
function enlargeReceiveBuffer(socket: Socket): void {
  for (let bytes = RECEIVE_BUFFER_BYTES; bytes > socket.getRecvBufferSize(); bytes /= 2) {
    try {
      return socket.setRecvBufferSize(bytes);
    } catch {
      continue;
    }
  }
}
