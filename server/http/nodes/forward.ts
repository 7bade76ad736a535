import { type IncomingMessage, request as httpRequest } from 'node:http';
import { finished } from 'node:stream/promises';
import type { Request } from '@hapi/hapi';
import { messageOf, UnavailableError } from '../../support/errors.js';
import type { MemorySocket } from '../memory-socket.js';

const OF_CONNECTION = /^(connection|keep-alive|upgrade)$/i;
/** Node frames the answer anew, as the caller's version of HTTP allows. */
const OF_ANSWERS_CONNECTION = /^(connection|keep-alive|transfer-encoding)$/i;

function without(names: RegExp, rawHeaders: readonly string[]): string[] {
  return rawHeaders.filter((_, at) => !names.test(rawHeaders[at - (at % 2)]!));
}

/**
 * Passes a request on as it came, and its answer back. It rejects only while nothing is answered
 * yet; the other node may have acted all the same.
 */
export async function forward({ raw: { req, res } }: Request, socket: MemorySocket): Promise<void> {
  res.once('close', () => socket.destroy());
  if (res.closed) return void socket.destroy();
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = httpRequest({
      method: req.method,
      path: req.url,
      headers: [...without(OF_CONNECTION, req.rawHeaders), 'connection', 'close'],
      createConnection: () => socket,
    });
    outgoing.on('response', resolve).on('error', (error) => {
      const isExplained = error instanceof UnavailableError;
      reject(
        isExplained
          ? error
          : new UnavailableError(`The other node has not answered (${messageOf(error)})`),
      );
    });
    outgoing.on('continue', () => res.writeContinue());
    req.pipe(outgoing);
  });
  // What is left of a refused upload would be read as the next request.
  if (!req.complete) res.shouldKeepAlive = false;
  res.writeHead(answer.statusCode!, without(OF_ANSWERS_CONNECTION, answer.rawHeaders));
  // A stream of events may be silent for long.
  if (!answer.headers['content-length']) res.flushHeaders();
  // A pipeline would take the response past Node's limit of listeners.
  answer.pipe(res);
  await finished(answer).catch(() => res.destroy());
}
