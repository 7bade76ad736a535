import type { AddressInfo } from 'node:net';
import {
  type CoapPacket,
  type IncomingMessage,
  ObserveWriteStream,
  type OutgoingMessage,
  Server,
} from 'coap';
import { generate } from 'coap-packet';
import { BLOCK_BYTES, blockOption, formatOption, textOptions, toBuffers } from './coap-options.js';
import type { Channel, Handler, Reply, Request } from './messages.js';

const MAX_HELD_REPLIES = 8;
const MORE_BLOCKS = 0b1000;

export interface ResponderOptions {
  handler: Handler;
  /** Notifications and the device's requests leave from one socket, so they share one sequence. */
  nextMessageId: () => number;
  sendDatagram: (datagram: Buffer, to: AddressInfo) => void;
}

/** The server side of a device: the `coap` package's server, with the gaps that LwM2M meets filled. */
export class Responder extends Server {
  readonly #options: ResponderOptions;
  /** Long replies by request, so that all blocks of one come from the same moment. */
  readonly #held = new Map<string, Reply>();
  #upload?: { messageId?: number; receivedBytes: number };

  constructor(options: ResponderOptions) {
    super();
    this.#options = options;
    this.on('request', (message: IncomingMessage, response: OutgoingMessage | ObserveWriteStream) =>
      this.#answer(message, response),
    );
  }

  /** The package would take any other Reset for a request. */
  awaitsAnswerTo(messageId: number, { address, port }: AddressInfo): boolean {
    return this._lru.has(`${address}:${port}/${messageId}`);
  }

  override _handle(packet: CoapPacket, from: AddressInfo): void {
    // The package's own cache of long replies loses their Content-Format.
    this._block2Cache.reset();
    const hasFormat = packet.options?.some(({ name }) => name === 'Content-Format');
    const observes = packet.options?.some(({ name }) => name === 'Observe');
    // The package refuses these two with a message that answers no request.
    if (packet.code === '0.05' && !hasFormat) {
      return this._sendError(Buffer.from('FETCH needs a Content-Format'), from, packet, '4.15');
    }
    if (observes && packet.code !== '0.01' && packet.code !== '0.05') {
      return this._sendError(Buffer.from('Observe needs GET or FETCH'), from, packet, '4.02');
    }
    if (!this.#continuesUpload(packet)) {
      return this._sendError(Buffer.from('A block is missing'), from, packet, '4.08');
    }
    super._handle(packet, from);
  }

  /** One upload at a time. The package would notice a gap only at the end, and mix up two tries. */
  #continuesUpload({ options, messageId, payload }: CoapPacket): boolean {
    const block = blockOption(options, 'Block1');
    if (!block || messageId === this.#upload?.messageId) return true;
    const offset = block.number * (16 << block.sizeExponent);
    if (offset === 0) this._block1Cache.reset();
    else if (offset !== this.#upload?.receivedBytes) return false;
    this.#upload = { messageId, receivedBytes: offset + (payload?.length ?? 0) };
    return true;
  }

  /** The package would send this to the loopback address, and not as an acknowledgement. */
  override _sendError(payload: Buffer, to: AddressInfo, packet?: CoapPacket, code = '5.00'): void {
    if (!packet) return;
    const { messageId, token, confirmable: ack } = packet;
    this.#options.sendDatagram(generate({ code, ack, messageId, token, payload }), to);
  }

  /** RFC 7959 §2.3 lets each block have its own token, by which the package would sort them. */
  override _toCacheKey(message: IncomingMessage): string {
    return `${this._clientIdentifier(message)} ${message.method} ${message.url}`;
  }

  #answer(message: IncomingMessage, response: OutgoingMessage | ObserveWriteStream): void {
    // A reply that cannot be sent is asked for again.
    response.on('error', () => {});
    const request = toRequest(message);
    const key = `${this._toCacheKey(message)} ${request.accept}`;
    const block = blockOption(message._packet.options, 'Block2');
    const held = block?.number ? this.#held.get(key) : undefined;

    if (response instanceof ObserveWriteStream) {
      const channel = this.#channel(response, key, block?.sizeExponent ?? 6);
      const refusal = this.#options.handler(request, channel);
      if (refusal) channel.notify(refusal);
      return;
    }
    const reply = held ?? this.#options.handler(request);
    if (!reply) return;
    if (block || (reply.payload?.length ?? 0) >= BLOCK_BYTES) this.#hold(key, reply);
    response.code = reply.code;
    if (reply.format !== undefined) response.setOption('Content-Format', reply.format);
    if (reply.location) response.setOption('Location-Path', toBuffers(reply.location));
    const lastBlock = blockOption(message._packet.options, 'Block1');
    if (lastBlock) response.setOption('Block1', lastBlock.raw);
    response.end(reply.payload?.length ? reply.payload : undefined);
  }

  #channel(stream: ObserveWriteStream, key: string, sizeExponent: number): Channel {
    const blockBytes = 16 << sizeExponent;
    let sequence = 0;
    return {
      onCancel: (callback) => void stream.once('finish', callback),
      notify: (reply) => {
        if (stream.writableEnded) return;
        if (sequence++ > 0) {
          const messageId = this.#options.nextMessageId();
          Object.assign(stream._packet, { confirmable: true, ack: false, messageId });
        }
        const { code, format, payload = Buffer.alloc(0) } = reply;
        // RFC 7959 §2.6: a notification is the first block, and the server fetches the others.
        const isLong = payload.length > blockBytes;
        if (isLong) this.#hold(key, reply);
        stream.statusCode = code;
        stream.setOption('Content-Format', format ?? []);
        stream.setOption('Block2', isLong ? Buffer.of(MORE_BLOCKS | sizeExponent) : []);
        if (code === '2.05') {
          stream.write(payload.subarray(0, blockBytes));
        } else {
          // A write would add the Observe option, which an error must not have (RFC 7641 §4.2).
          stream.setOption('Observe', []);
          stream._doSend(payload.subarray(0, blockBytes));
        }
      },
    };
  }

  #hold(key: string, reply: Reply): void {
    this.#held.delete(key);
    this.#held.set(key, reply);
    if (this.#held.size > MAX_HELD_REPLIES) this.#held.delete(this.#held.keys().next().value!);
  }
}

function toRequest(message: IncomingMessage): Request {
  const { address, port } = message.rsinfo;
  const observe = message.headers.Observe;
  return {
    method: message.method,
    pathname: `/${textOptions(message, 'Uri-Path').join('/')}`,
    query: textOptions(message, 'Uri-Query'),
    format: formatOption(message, 'Content-Format'),
    accept: formatOption(message, 'Accept'),
    observe: typeof observe === 'number' ? observe : undefined,
    token: `${address} ${port} ${message._packet.token?.toString('hex')}`,
    payload: message.payload,
  };
}
