import { Redis } from 'ioredis';
import { messageOf } from '../../server/support/errors.js';

/**
 * A connection that is never made again. What Redis knew may be gone after a break, so the whole
 * session starts anew instead, and no command waits for a Redis that is away.
 */
export function createConnection(url: string, onLost: (cause: unknown) => void): Redis {
  return new Redis(url, {
    lazyConnect: true,
    retryStrategy: null,
    maxRetriesPerRequest: null,
    disconnectTimeout: 100,
  })
    .on('error', onLost)
    .on('end', () => onLost(new Error('the connection was closed')));
}

/** One line with no password in it. */
export function describeFault(url: string, cause: unknown): string {
  const { hostname, port, password } = new URL(url);
  const redis = `Redis at ${hostname}:${port || 6379}`;
  const message = messageOf(cause);
  if (/WRONGPASS|NOAUTH|invalid password/.test(message)) {
    return `${redis} refused the login; put the right user and password in SCAMPI_REDIS_URL`;
  }
  const { code } = cause as NodeJS.ErrnoException;
  let reason = code ?? message.split('\n', 1)[0]!;
  // A server that does not know a command quotes its arguments.
  if (password) reason = reason.replaceAll(decodeURIComponent(password), '***');
  return `${redis} cannot be used (${reason}); check that it runs, and that SCAMPI_REDIS_URL is right`;
}
