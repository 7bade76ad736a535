import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { decodeMessage, encodeMessage } from '#dist/server/coap/wire.js';
import { SENSOR, sendOf, text } from '../helpers/device-side.js';

export const TEMPERATURE = '/3303/0/5700';
/** Each read of it gives a new number. */
export const COUNTER = '/3303/0/5601';
/** The answer to an Observe. It rides on an ACK, so the server never acknowledges it. */
export const FIRST_VALUE = 0;

const REPEAT_MS = 150;
/** An Execute takes a while, so that kills meet some that are under way. */
const EXECUTE_MS = 20;

/**
 * A device that keeps to RFC 7252, but repeats a message quickly and until it is answered. It
 * answers the server's requests, every second one separately, and notes what it has done.
 */
export class Sensor {
  /** The arguments of each Execute that it has run. */
  executed = [];
  /** The values of `COUNTER` that it gave in a separate answer, and got an ACK for. */
  acknowledgedReads = [];
  /** Every datagram, in and out, passes through this. */
  link = (pass) => pass();
  #site;
  #socket = createSocket('udp4');
  #id;
  #token;
  #lastMessageId = 0;
  #requestCount = 0;
  #awaited = new Map();
  #replies = new Map();
  #isClosed = false;

  static async open(t, site, name) {
    const sensor = Object.assign(new Sensor(), { name });
    sensor.#site = site;
    sensor.#socket.on('message', (bytes) => sensor.link(() => sensor.#take(decodeMessage(bytes))));
    await once(sensor.#socket.bind(0, '127.0.0.1'), 'listening');
    t.teardown(() => sensor.#close());
    return sensor;
  }

  async register() {
    const uriQuery = [`ep=${this.name}`, 'lt=86400', 'lwm2m=1.1'];
    const request = { code: '0.02', uriPath: ['rd'], uriQuery, contentFormat: 40, payload: SENSOR };
    this.#id = (await this.#expect('2.01', request)).locationPath[1];
  }

  update() {
    return this.#expect('2.04', { code: '0.02', uriPath: ['rd', this.#id] });
  }

  /**
   * With Send. Resolves to whether it is acknowledged. Behind a balancer it may come from an address
   * that no node knows: then it is refused, and the sensor shows with an Update where it is.
   */
  async send(value) {
    const codes = this.#site.isBalanced ? ['2.04', '4.00'] : ['2.04'];
    const { code } = await this.#expect(codes, sendOf([{ n: TEMPERATURE, v: value }]));
    if (code === '4.00') await this.update();
    return code === '2.04';
  }

  /** Under the token of the Observe. Resolves once it is acknowledged. */
  notify(value) {
    const more = { code: '2.05', token: this.#token, observe: value };
    return this.#expect('0.00', text(`${value}`, more));
  }

  async #expect(code, message) {
    const answer = await this.#confirm(message);
    if (answer.type === 'ACK' && [code].flat().includes(answer.code)) return answer;
    throw new Error(`${this.name} got ${answer.type} ${answer.code}, and no ACK ${code}`);
  }

  /** Resolves to the ACK or the Reset. A 5.03 counts as no answer. */
  #confirm(message) {
    const id = ++this.#lastMessageId & 0xffff;
    const bytes = encode({ type: 'CON', id, token: id.toString(16).padStart(4, '0'), ...message });
    return new Promise((resolve) => {
      if (this.#isClosed) return;
      this.#awaited.set(id, { resolve, timer: setInterval(() => this.#post(bytes), REPEAT_MS) });
      this.#post(bytes);
    });
  }

  #post(bytes) {
    this.link(() => {
      const { coapUrl } = this.#site;
      if (coapUrl && !this.#isClosed) this.#socket.send(bytes, +new URL(coapUrl).port, '127.0.0.1');
    });
  }

  #take(message) {
    const { type, id, token, code } = message;
    if (type === 'CON') {
      const key = `${id} ${token}`;
      if (!this.#replies.has(key)) {
        this.#replies.set(key, encode({ type: 'ACK', id, ...this.#serve(message) }));
      }
      return this.#post(this.#replies.get(key));
    }
    const awaited = this.#awaited.get(id);
    if (!awaited || code === '5.03') return;
    this.#awaited.delete(id);
    clearInterval(awaited.timer);
    awaited.resolve(message);
  }

  /** Gives what rides on the ACK. */
  #serve({ code, token, observe, payload }) {
    if (observe === 0) {
      this.#token = token;
      return text(`${FIRST_VALUE}`, { code: '2.05', token, observe: 0 });
    }
    const count = ++this.#requestCount;
    const [isRead, isExecute] = [code === '0.01', code === '0.02'];
    if (isExecute) this.executed.push(String(payload));
    const answer = isRead ? text(`${count}`, { code: '2.05', token }) : { code: '2.04', token };
    if (count % 2 === 0) return answer;
    const answerSeparately = async () => {
      const { type } = await this.#confirm(answer);
      if (isRead && type === 'ACK') this.acknowledgedReads.push(count);
    };
    setTimeout(answerSeparately, isExecute ? EXECUTE_MS : 0);
    return { code: '0.00', token: '' };
  }

  #close() {
    this.#isClosed = true;
    for (const { timer } of this.#awaited.values()) clearInterval(timer);
    this.#socket.close();
  }
}

function encode({ payload, ...message }) {
  return encodeMessage(message, { ...message, payload: payload && Buffer.from(payload) });
}
