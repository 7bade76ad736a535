import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { decodeMessage, encodeMessage } from '#dist/server/coap/wire.js';
import { eventually } from './basics.js';

const asBytes = (payload) => (typeof payload === 'string' ? Buffer.from(payload) : payload);

/**
 * A device that does nothing by itself: a test says each message. Messages are those of
 * `server/coap/message.ts`, and a payload may be a string.
 */
export class TestDevice {
  /** Every message from the server, with its `bytes`. */
  received = [];
  /** The id of its registration. */
  id;
  #taken = new Set();
  #socket;
  #server;
  #nextId = 1;

  /** @param server anything with a `coapUrl`, which is read anew for each message */
  static async open(t, server) {
    const device = new TestDevice();
    device.#server = server;
    await device.move();
    t.teardown(() => device.#socket.close());
    return device;
  }

  get port() {
    return this.#socket.address().port;
  }

  /** Goes on from another port, as behind a NAT. */
  async move(port = 0) {
    const socket = createSocket('udp4').bind(port, '127.0.0.1');
    socket.on('message', (bytes) => this.received.push({ ...decodeMessage(bytes), bytes }));
    await once(socket, 'listening');
    this.#socket?.close();
    this.#socket = socket;
  }

  sendBytes(bytes) {
    this.#socket.send(bytes, Number(new URL(this.#server.coapUrl).port), '127.0.0.1');
  }

  /** Confirmable, with a new id and token, unless the message says otherwise. Gives what was sent. */
  send(message) {
    const sent = {
      type: 'CON',
      id: this.#nextId++,
      token: randomBytes(4).toString('hex'),
      ...message,
    };
    sent.bytes = encodeMessage(sent, { ...sent, payload: asBytes(sent.payload) });
    this.sendBytes(sent.bytes);
    return sent;
  }

  /** The oldest message that fits and was not taken before. */
  async take(fits, what = String(fits)) {
    const message = await eventually(() => this.untaken.find(fits), what);
    this.#taken.add(message);
    return message;
  }

  get untaken() {
    return this.received.filter((message) => !this.#taken.has(message));
  }

  /** The ACK or the Reset for a message that was sent. */
  answerTo({ id }) {
    return this.take((one) => one.id === id && ['ACK', 'RST'].includes(one.type), `answer ${id}`);
  }

  exchange(message) {
    return this.answerTo(this.send(message));
  }

  /** The server's next request, with its `path` as text. */
  async nextRequest() {
    const request = await this.take(({ type }) => type === 'CON', 'a request of the server');
    return Object.assign(request, { path: `/${request.uriPath?.join('/') ?? ''}` });
  }

  /** Answers on the ACK; 2.05 unless the content says otherwise. */
  reply({ id, token }, content = {}) {
    return this.send({ type: 'ACK', id, token, code: '2.05', ...content });
  }

  /** Answers the server's next request, and gives that request. */
  async serve(content) {
    const request = await this.nextRequest();
    this.reply(request, content);
    return request;
  }

  /** A confirmable text notification under the token of an Observe. Gives the server's answer. */
  notify({ token }, observe, payload, more = {}) {
    return this.exchange({ code: '2.05', token, observe, contentFormat: 0, payload, ...more });
  }

  /** @param query more parameters, such as `{ lt: 60, Q: null }`; `undefined` leaves one out */
  async register(ep, { links = '</1/0>,</3/0>', path = ['rd'], ...query } = {}) {
    const uriQuery = queryOf({ ep, lt: 300, lwm2m: '1.0', b: 'U', ...query });
    const request = { code: '0.02', uriPath: path, uriQuery, contentFormat: 40, payload: links };
    const answer = await this.exchange(request);
    this.id = answer.locationPath?.[1] ?? this.id;
    return answer;
  }

  update({ links, ...query } = {}) {
    const uriQuery = queryOf(query);
    return this.exchange({ code: '0.02', uriPath: ['rd', this.id], uriQuery, payload: links });
  }

  deregister() {
    return this.exchange({ code: '0.04', uriPath: ['rd', this.id] });
  }

  /** Resolves when the server has read all that was sent before, without waking a sleeper. */
  async sync() {
    await this.exchange({ code: '0.01', uriPath: ['nothing'] });
  }
}

function queryOf(parameters) {
  return Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => (value === null ? name : `${name}=${value}`));
}
