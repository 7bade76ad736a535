import Boom from '@hapi/boom';
import type { Request, ServerRoute } from '@hapi/hapi';
import { type WebSocket, WebSocketServer } from 'ws';
import { callerOf, mayStill } from '../../../enforcer/access.js';
import { onDevice } from '../../../enforcer/action.js';
import { Origins } from '../../../enforcer/cors.js';
import { parseBasic } from '../../../enforcer/credentials.js';
import { nameOf } from '../../../enforcer/visit.js';
import { MAX_STREAMS, MAX_STREAMS_PER_CALLER } from '../../../http/events/streams.js';
import { strictQuery } from '../../../http/schemas.js';
import { headOf } from '../../../http/upgrades.js';
import type { Clock } from '../../../support/clock.js';
import { InputError, LimitError, UnavailableError } from '../../../support/errors.js';
import type { DeviceManager } from '../devices/device-manager.js';
import { CLOSE, RecordSocket } from './record-socket.js';
import { deviceInPath } from './route.js';

const STOPPING = 'The server is stopping';

const OPTIONS = {
  noServer: true,
  clientTracking: false,
  // Callers have nothing to say.
  maxPayload: 1024,
  // How long a caller has to answer a close.
  closeTimeout: 1000,
};

/** The WebSockets that subscribe while they are open. */
export class Sockets {
  readonly #manager: DeviceManager;
  readonly #clock: Clock;
  readonly #listedOrigins: Origins;
  readonly #server = new WebSocketServer(OPTIONS).on('wsClientError', ({ message }) => {
    throw new InputError(`The WebSocket handshake is faulty: ${message}`);
  });
  /** With the names of their callers. */
  readonly #open = new Map<RecordSocket, string>();
  #isClosed = false;

  readonly below = '/ws/';
  readonly route: ServerRoute = {
    method: 'GET',
    path: '/ws/device/{id}/{component}/subscribe',
    options: {
      description: 'A WebSocket that subscribes while it is open, and sends each record as JSON',
      validate: { query: strictQuery() },
      plugins: { enforcer: deviceInPath('read') },
    },
    handler: async (request, h) => {
      await this.#accept(request);
      return h.abandon;
    },
  };

  constructor(manager: DeviceManager, clock: Clock, origins: readonly string[]) {
    this.#manager = manager;
    this.#clock = clock;
    this.#listedOrigins = new Origins(origins.filter((origin) => origin !== '*'));
  }

  close(): void {
    this.#isClosed = true;
    for (const socket of this.#open.keys()) socket.close(CLOSE.goingAway, STOPPING);
  }

  async #accept(request: Request): Promise<void> {
    const head = headOf(request.raw.req);
    if (!head) throw upgradeRequired();
    // No preflight guards a WebSocket, and a browser adds a password that it remembers for any page.
    if (parseBasic(request.raw.req.headers.authorization ?? ''))
      this.#listedOrigins.checkWrite(request);
    const device = await this.#manager.device(request.params.id as string);
    const component = await device.observable(request.params.component as string);
    const caller = nameOf(callerOf(request));
    this.#checkRoom(caller);
    this.#upgrade(request, head, (socket) => {
      const records = new RecordSocket({
        socket,
        clock: this.#clock,
        isAllowed: () => mayStill(request, onDevice(device.endpoint, 'read')),
        watch: (watcher) => device.watch(component, watcher),
      });
      this.#open.set(records, caller);
      socket.once('close', () => this.#open.delete(records));
    });
  }

  /** Calls back at once, unless the caller has left. */
  #upgrade({ raw: { req, res } }: Request, head: Buffer, then: (socket: WebSocket) => void): void {
    this.#server.handleUpgrade(req, req.socket, head, (socket) => {
      res.detachSocket(req.socket);
      // For the log and the metrics.
      res.statusCode = 101;
      then(socket);
    });
  }

  #checkRoom(caller: string): void {
    if (this.#isClosed) throw new UnavailableError(STOPPING);
    const callers = [...this.#open.values()];
    if (callers.length >= MAX_STREAMS)
      throw new LimitError(`${MAX_STREAMS} WebSockets are open already`);
    if (callers.filter((name) => name === caller).length >= MAX_STREAMS_PER_CALLER)
      throw new LimitError(`This caller has ${MAX_STREAMS_PER_CALLER} WebSockets open already`);
  }
}

function upgradeRequired(): Boom.Boom {
  const error = new Boom.Boom('This route takes only a WebSocket handshake', { statusCode: 426 });
  error.output.headers.Upgrade = 'websocket';
  return error;
}
