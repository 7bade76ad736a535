import type { Server } from 'node:http';
import { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';

/** One end of a connection within the process, with what HTTP servers ask of a socket. */
export class MemorySocket extends Duplex {
  remoteAddress: string | undefined = '127.0.0.1';
  localPort: number | undefined;
  #peer!: MemorySocket;
  /** Lets the peer's writer go on, once this end wants more. */
  #resumePeer: (() => void) | undefined;

  static pair(): [MemorySocket, MemorySocket] {
    const [one, other] = [new MemorySocket(), new MemorySocket()];
    one.#peer = other;
    other.#peer = one;
    return [one, other];
  }

  override _read(): void {
    const resume = this.#resumePeer;
    this.#resumePeer = undefined;
    resume?.();
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    // As on a network, the peer never runs inside the writer's call.
    setImmediate(() => {
      if (this.destroyed || this.#peer.destroyed) return done();
      if (chunk.length === 0 || this.#peer.push(chunk)) return done();
      this.#peer.#resumePeer = done;
    });
  }

  override _final(done: () => void): void {
    this.#peer.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this._read();
    this.#peer.push(null);
    done(error);
  }

  // These tune TCP, of which there is none.
  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }
}

/** Has a server take it as a connection, past any TLS. */
export function handTo(listener: Server, socket: MemorySocket): void {
  listener.emit(listener instanceof TlsServer ? 'secureConnection' : 'connection', socket);
}
