import type { Server } from '@hapi/hapi';
import { withoutTokens } from '../enforcer/tokens.js';
import type { Logger } from '../support/logger.js';

/** Logs a request by its path alone: a query can hold a callback's password. */
export function logRequests(server: Server, logger: Logger): void {
  server.events.on({ name: 'request', channels: 'error' }, ({ method, path }, { error }) => {
    logger.error({ err: error, method, path: withoutTokens(path) }, 'A request failed');
  });
  server.events.on('response', ({ method, path, raw, info }) => {
    const durationMs = info.completed - info.received;
    logger.debug(
      { method, path: withoutTokens(path ?? ''), status: raw.res.statusCode, durationMs },
      'HTTP request',
    );
  });
}
