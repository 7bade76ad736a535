import { randomUUID } from 'node:crypto';
import type { CallKind, NodeLink } from '../../../workers/node-link.js';
import { Deferred } from '../../support/deferred.js';
import { InFlight } from '../../support/in-flight.js';
import { MemorySocket } from '../memory-socket.js';

/** How a connection came to the node that passes it on. */
export interface Arrival {
  remoteAddress: string | undefined;
  /** The face whose own port it came to. */
  face: string | undefined;
}

type Acceptor = (socket: MemorySocket, arrival: Arrival) => void;

/** For a caller that has stopped reading. It waits for other processes, so not by the injected clock. */
const LAST_BYTES_MS = 1000;

/** Lasts as long as the connection. */
const CONNECT: CallKind<{ id: string; arrival: Arrival }, void> = { name: 'connect' };
/** Ends once the other side wants more. */
const BYTES: CallKind<{ id: string; base64: string }, void> = { name: 'bytes' };

/** Connections to another node's HTTP server, so that nodes need no address of each other. */
export class Tunnel {
  readonly #link: NodeLink;
  readonly #acceptor = new Deferred<Acceptor>();
  /** By the id of a connection, where its bytes from the other node go. */
  readonly #ends = new Map<string, MemorySocket>();
  readonly #incoming = new WeakSet<object>();
  readonly #answering = new InFlight();

  constructor(link: NodeLink) {
    this.#link = link;
    link.answer(BYTES, ({ id, base64 }) => {
      const end = this.#ends.get(id);
      return new Promise((done) =>
        end ? end.write(Buffer.from(base64, 'base64'), () => done()) : done(),
      );
    });
    link.answer(CONNECT, async ({ id, arrival }, { nodeId, signal }) => {
      const [served, end] = this.#pair(id);
      signal.addEventListener('abort', () => end.destroy());
      end.once('close', () => served.destroy());
      this.#incoming.add(served);
      void this.#acceptor.promise.then((accept) => served.destroyed || accept(served, arrival));
      await this.#answering.track(this.#pump(end, nodeId, id));
    });
  }

  /** Connections that come earlier wait for this. */
  acceptWith(acceptor: Acceptor): void {
    this.#acceptor.resolve(acceptor);
  }

  /** Once the HTTP server has stopped: the ends of its answers are still on their way. */
  drain(): Promise<void> {
    return this.#answering.finish(LAST_BYTES_MS);
  }

  isIncoming(socket: object): boolean {
    return this.#incoming.has(socket);
  }

  /** It fails with an `UnavailableError` where the node cannot be reached, or goes away. */
  connect(nodeId: number, arrival: Arrival): MemorySocket {
    const id = randomUUID();
    const [socket, end] = this.#pair(id);
    const closed = new AbortController();
    socket.once('close', () => closed.abort());
    this.#link.call(nodeId, CONNECT, { id, arrival }, closed.signal).then(
      () => end.end(),
      (error: Error) => socket.destroy(error),
    );
    this.#pump(end, nodeId, id).catch((error: Error) => socket.destroy(error));
    socket.once('close', () => end.destroy());
    return socket;
  }

  #pair(id: string): [outer: MemorySocket, end: MemorySocket] {
    const [outer, end] = MemorySocket.pair();
    this.#ends.set(id, end);
    end.once('close', () => this.#ends.delete(id)).on('error', () => {});
    return [outer, end];
  }

  /** Sends what comes out of an end, until that is over. */
  async #pump(end: MemorySocket, nodeId: number, id: string): Promise<void> {
    try {
      for await (const chunk of end) {
        await this.#link.call(nodeId, BYTES, { id, base64: (chunk as Buffer).toString('base64') });
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
    } finally {
      end.destroy();
    }
  }
}
