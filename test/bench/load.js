// A fleet that costs as little as it can, so that it is the server that sets the pace.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { decodeMessage, encodeMessage } from '#dist/server/coap/wire.js';
import { eventually } from '../helpers/basics.js';

/** Devices share these, since a process may not open one for each. */
const SOCKETS = 4096;
const IN_FLIGHT = 256;
const REPEAT_AFTER_MS = 2000;
/** A prime: steps of it visit every device once, in no order of their keys. */
const STRIDE = 7_368_787;

const OBJECTS = '</>;rt="oma.lwm2m";ct=11543,</1/0>,</3/0>,</4/0>,</5/0>,</6/0>';
const TOKEN = '00000000';
const [CON, ACK] = [0, 2];

export const nameOf = (device) => `urn:imei:${350_000_000_000_000 + device}`;

const template = (content, token = TOKEN) => encodeMessage({ type: 'CON', id: 0, token }, content);
const textOf = (value) => ({ code: '2.05', contentFormat: 0, payload: Buffer.from(String(value)) });

export class Load {
  /** Datagrams that had to be sent again. */
  repeats = 0;
  /** Answers that were no success. */
  refusals = 0;
  #sockets = [];
  #ids = [];
  #tokens = [];
  /** By socket, the device whose Observe is awaited: that request names no device. */
  #observed = new Map();
  #waiting = new Map();
  #sequence = 2;
  #timer = setInterval(() => this.#repeatOld(), REPEAT_AFTER_MS / 4);

  /** @param firstName the number in the name of its first device */
  static async open(port, inFlight = IN_FLIGHT, firstName = 0) {
    const load = Object.assign(new Load(), { inFlight, firstName });
    const lookup = (address, _options, done) => done(null, address, 4);
    for (let index = 0; index < SOCKETS; index++) {
      const socket = createSocket({ type: 'udp4', lookup });
      const connected = once(socket, 'connect');
      socket.bind(0, '127.0.0.1', () => socket.connect(port, '127.0.0.1'));
      await connected;
      // A server that restarts makes its port unreachable for a while.
      socket.on('error', () => {}).on('message', (bytes) => load.#receive(index, bytes));
      load.#sockets.push(Object.assign(socket, { nextId: 0 }));
    }
    return load;
  }

  close() {
    clearInterval(this.#timer);
    for (const socket of this.#sockets) socket.close();
  }

  /** With `sensor`, each device also waits for the server's Observe, and answers it. */
  register(count, { sensor = false } = {}) {
    const uriQuery = [`ep=${nameOf(0)}`, 'lt=86400', 'lwm2m=1.0', 'b=U'];
    const payload = Buffer.from(sensor ? `${OBJECTS},</3303/0>` : OBJECTS);
    const register = template({
      code: '0.02',
      uriPath: ['rd'],
      uriQuery,
      contentFormat: 40,
      payload,
    });
    const nameAt = register.indexOf(nameOf(0));
    return this.#run(count, async (device, done) => {
      const index = device % SOCKETS;
      if (this.#observed.has(index)) await eventually(() => !this.#observed.has(index));
      const bytes = Buffer.from(register);
      bytes.write(nameOf(this.firstName + device), nameAt, 'latin1');
      let left = sensor ? 2 : 1;
      const step = () => --left === 0 && done();
      if (sensor) this.#observed.set(index, { device, done: step });
      this.#send(device, bytes, (answer) => {
        this.#ids[device] = decodeMessage(answer).locationPath?.[1];
        step();
      });
    });
  }

  /** @param code POST for an Update, DELETE for a Deregister */
  update(devices, count, code = '0.02') {
    // The floor gives no ids.
    const idOf = (device) => this.#ids[device] ?? 'registered';
    const update = template({ code, uriPath: ['rd', idOf(0)] });
    return this.#run(count, (step, done) => {
      const device = (step * STRIDE) % devices;
      const bytes = Buffer.from(update);
      bytes.write(idOf(device), bytes.length - idOf(0).length, 'latin1');
      this.#send(device, bytes, done);
    });
  }

  notify(devices, count) {
    return this.#run(count, (step, done) => {
      if (step % devices === 0) this.#sequence++;
      this.notifyOnce((step * STRIDE) % devices, (10 + (step % 2999) / 100).toFixed(2), done);
    });
  }

  /** A confirmable notification in plain text. */
  notifyOnce(device, text, done, sequence = this.#sequence) {
    const token = this.#tokens[device] ?? '\0'.repeat(8);
    const bytes = Buffer.from(`\0\x45\0\0${token}\x63\0\0\0\x60\xff${text}`, 'latin1');
    bytes[0] = 0x40 | token.length;
    bytes.writeUIntBE(sequence, 5 + token.length, 3);
    this.#send(device, bytes, done);
  }

  async #run(count, operate) {
    const refusals = this.refusals;
    await new Promise((resolve) => {
      let [begun, ended] = [0, 0];
      const done = () => (++ended === count ? resolve() : begun < count && operate(begun++, done));
      while (begun < Math.min(count, this.inFlight)) operate(begun++, done);
    });
    if (this.refusals > refusals) throw new Error(`${this.refusals - refusals} were refused`);
  }

  #send(device, bytes, done) {
    const index = device % SOCKETS;
    const socket = this.#sockets[index];
    const id = socket.nextId++ & 0xffff;
    bytes.writeUInt16BE(id, 2);
    this.#waiting.set(index * 0x10000 + id, { socket, bytes, done, age: 0 });
    socket.send(bytes);
  }

  #receive(index, bytes) {
    const type = (bytes[0] >> 4) & 3;
    if (type === CON) return this.#answerObserve(index, decodeMessage(bytes));
    const key = index * 0x10000 + bytes.readUInt16BE(2);
    const waiting = this.#waiting.get(key);
    if (!waiting) return;
    this.#waiting.delete(key);
    if (type !== ACK || bytes[1] >= 0x80) this.refusals++;
    waiting.done(bytes);
  }

  #answerObserve(index, { id, token }) {
    this.#sockets[index].send(
      encodeMessage({ type: 'ACK', id, token }, { ...textOf(20), observe: 1 }),
    );
    const awaited = this.#observed.get(index);
    if (!awaited) return;
    this.#observed.delete(index);
    this.#tokens[awaited.device] = Buffer.from(token, 'hex').toString('latin1');
    awaited.done();
  }

  #repeatOld() {
    for (const waiting of this.#waiting.values()) {
      if (++waiting.age % 5 !== 0) continue;
      this.repeats++;
      waiting.socket.send(waiting.bytes);
    }
  }
}
