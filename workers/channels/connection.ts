import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { ADDRESS_DENIED } from '../outbound/address-guard.js';
import { DeniedError, OutboundError, TimeoutError } from '../outbound/http-client.js';
import type { Outlet } from './outlet.js';

const TIMEOUT_MS = 30_000;
const FAREWELL_MS = 1000;

/** A TCP connection to an address that the guard allows, on which no step waits for ever. */
export class Connection {
  readonly socket: Socket;
  readonly #outlet: Outlet;
  readonly #broken: Promise<never>;
  #break!: (error: Error) => void;

  /** Rejects with an `OutboundError`. */
  static async open(host: string, port: number, outlet: Outlet): Promise<Connection> {
    const guard = (await outlet.guard.atPort(port)) ?? outlet.guard;
    // A socket looks up only names.
    const refusal = guard.refusal(host);
    if (refusal) throw new DeniedError(refusal);
    const socket = connect({ host, port, lookup: guard.lookup, noDelay: true });
    const connection = new Connection(socket, outlet);
    await connection.step(once(socket, 'connect').catch(() => connection.#broken));
    return connection;
  }

  private constructor(socket: Socket, outlet: Outlet) {
    this.socket = socket;
    this.#outlet = outlet;
    this.#broken = new Promise((_resolve, reject) => (this.#break = reject));
    this.#broken.catch(() => {});
    const cutOff = (): void => this.fail(new OutboundError('The call was cut off by a shutdown'));
    outlet.cutOff.addEventListener('abort', cutOff);
    socket.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      const isDenied = code === ADDRESS_DENIED;
      this.fail(
        isDenied ? new DeniedError(message) : new OutboundError(`The call failed (${code})`),
      );
    });
    socket.on('close', () => {
      outlet.cutOff.removeEventListener('abort', cutOff);
      // After a library on the socket has had its say, which tells more.
      setImmediate(() => this.fail(new OutboundError('The receiver closed the connection')));
    });
    if (outlet.cutOff.aborted) cutOff();
  }

  /** Settles as the promise does, or rejects once the connection fails or the time is up. */
  async step<Result>(promise: Promise<Result>): Promise<Result> {
    const timer = this.#outlet.clock.setTimer(TIMEOUT_MS, () => {
      this.fail(new TimeoutError(`No answer in ${TIMEOUT_MS / 1000} s`));
    });
    try {
      return await Promise.race([promise, this.#broken]);
    } finally {
      timer.cancel();
    }
  }

  fail(error: Error): void {
    this.#break(error);
    this.socket.destroy();
  }

  /** @param farewell is waited for a moment, since a peer may count a session until then */
  async close(farewell: Promise<unknown>): Promise<void> {
    const timeout = setTimeout(() => this.socket.destroy(), FAREWELL_MS);
    await Promise.race([farewell, this.#broken]).catch(() => {});
    clearTimeout(timeout);
    this.socket.destroy();
  }
}
