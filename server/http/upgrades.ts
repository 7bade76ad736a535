import { createServer, IncomingMessage, type Server as Listener, ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { Socket } from 'node:net';

/** Of each request whose connection the HTTP parser has let go, what had come after its headers. */
const heads = new WeakMap<IncomingMessage, Buffer>();

/** `undefined` unless the request is a WebSocket handshake whose connection a handler may take. */
export const headOf = (request: IncomingMessage): Buffer | undefined => heads.get(request);

/** Passes the WebSocket handshakes below some paths to the routes, and so through the enforcer. */
export function upgradingListener(
  paths: readonly string[],
  tls: { cert: string; key: string } | undefined,
): Listener {
  const options = { IncomingMessage: upgradingOnlyBelow(paths) };
  const listener: Listener = tls
    ? createSecureServer({ ...tls, ...options })
    : createServer(options);
  return listener.on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
    socket.on('error', () => socket.destroy());
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    response.once('finish', () => socket.destroySoon());
    try {
      response.assignSocket(socket);
    } catch {
      // The answer to a pipelined request still holds it.
      return void socket.destroy();
    }
    heads.set(request, head);
    listener.emit('request', request, response);
  });
}

/**
 * Any other request with an `Upgrade`, such as Java's for HTTP/2, has to stay an ordinary one.
 * Node 20 has no `shouldUpgradeCallback`, and goes by this property.
 */
function upgradingOnlyBelow(paths: readonly string[]): typeof IncomingMessage {
  return class extends IncomingMessage {
    /** Only declared, since the base class sets it before any field is initialised. */
    declare private asksForUpgrade: boolean;

    set upgrade(asks: boolean) {
      this.asksForUpgrade = asks;
    }

    get upgrade(): boolean {
      if (!this.asksForUpgrade || this.method === 'CONNECT') return this.asksForUpgrade;
      const isHandshake = this.method === 'GET' && /^websocket$/i.test(this.headers.upgrade ?? '');
      return isHandshake && paths.some((path) => this.url!.startsWith(path));
    }
  };
}
