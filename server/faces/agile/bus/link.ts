// One connection to a bus, from the dial to its end.
import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Message, type MessageBus, MessageType, sessionBus } from '@jellybrick/dbus-next';
import type { Clock } from '../../../support/clock.js';
import { guardIntake } from './intake.js';

const DAEMON = 'org.freedesktop.DBus';
const GREETING_MS = 25_000;
const CONGESTED_BYTES = 4 * 2 ** 20;
const MAX_UNSENT_BYTES = 32 * 2 ** 20;
const MAX_SERIAL = 2 ** 32 - 1;

export interface LinkListener {
  onOpen(link: Link): void;
  onCall(link: Link, call: Message): void;
  onNameAcquired(name: string): void;
}

export class Link {
  /** Resolves with the cause, also where the connection never opened. */
  readonly ended: Promise<Error>;
  readonly #bus: MessageBus;
  #resolveEnded!: (cause: Error) => void;
  #hasEnded = false;
  // The library's own count would run past 32 bits. It gives 1 to its Hello.
  #serial = 1;

  constructor(address: string, clock: Clock, listener: LinkListener) {
    this.ended = new Promise((resolve) => (this.#resolveEnded = resolve));
    const bus = (this.#bus = sessionBus({
      busAddress: address,
      // With cookies in the list, the library gives up before it has tried the rest.
      authMethods: ['EXTERNAL', 'ANONYMOUS'],
    }));
    const greeting = clock.setTimer(GREETING_MS, () => this.end(new Error('It does not answer')));
    void this.ended.then(() => greeting.cancel());

    (bus as EventEmitter).on('error', (error: Error) => {
      // On an open connection it also tells of a single message that the library cannot take.
      if (bus.name === null || this.#socket?.destroyed) this.end(error);
    });
    bus.on('connect', () => {
      greeting.cancel();
      if (!this.#hasEnded) listener.onOpen(this);
    });
    bus.on('message', ({ type, sender, member, body }) => {
      if (type !== Number(MessageType.SIGNAL) || sender !== DAEMON) return;
      if (member === 'NameAcquired') listener.onNameAcquired(String(body[0]));
    });
    bus.addMethodHandler((call) => {
      listener.onCall(this, call);
      return true;
    });
    void this.#watchSocket();
  }

  /** The bus lags behind in reading. */
  get isCongested(): boolean {
    return this.#unsentBytes > CONGESTED_BYTES;
  }

  /** Throws where the body does not fit its signature. */
  send(message: Message): void {
    if (!this.#socket?.writable) return;
    this.#bus.send(this.#numbered(message));
    if (this.#unsentBytes > MAX_UNSENT_BYTES) this.end(new Error('It does not read'));
  }

  /** Calls a method of the bus itself. Stays pending if the connection ends first. */
  async askDaemon(member: string, signature: string, ...body: unknown[]): Promise<unknown> {
    const target = { destination: DAEMON, interface: DAEMON, path: '/org/freedesktop/DBus' };
    const call = this.#numbered(new Message({ ...target, member, signature, body }));
    return (await this.#bus.call(call))?.body[0];
  }

  end(cause: Error): void {
    this.#hasEnded = true;
    this.#socket?.destroy();
    this.#resolveEnded(cause);
  }

  // The library has no public way to tell that a connection has closed, or how much is unsent.
  get #socket(): Duplex | undefined {
    return (this.#bus as unknown as { _connection: { stream?: Duplex } })._connection.stream;
  }

  get #unsentBytes(): number {
    return this.#socket?.writableLength ?? 0;
  }

  #numbered(message: Message): Message {
    message.serial = this.#serial = (this.#serial % MAX_SERIAL) + 1;
    return message;
  }

  async #watchSocket(): Promise<void> {
    // The socket is made a moment later, and no message can come before a few round trips.
    await nextTurn();
    const socket = this.#socket;
    const onClose = (): void => this.end(new Error('It closed the connection'));
    if (!socket || socket.destroyed || this.#hasEnded) return onClose();
    guardIntake(socket);
    socket.once('end', onClose).once('close', onClose);
  }
}
