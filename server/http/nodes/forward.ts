import { type IncomingMessage, request as httpRequest } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { Request } from '@hapi/hapi';
import { messageOf, UnavailableError } from '../../support/errors.js';
import type { MemorySocket } from '../memory-socket.js';

const OF_CONNECTION = /^(connection|keep-alive|expect|upgrade)$/i;

function endToEnd(rawHeaders: readonly string[]): string[] {
  return rawHeaders.filter((_, at) => !OF_CONNECTION.test(rawHeaders[at - (at % 2)]!));
}

/**
 * Passes a request on as it came, and its answer back. It rejects only while nothing is answered
 * yet; the other node may have acted all the same.
 */
export async function forward({ raw: { req, res } }: Request, socket: MemorySocket): Promise<void> {
  res.once('close', () => socket.destroy());
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = httpRequest({
      method: req.method,
      path: req.url,
      headers: [...endToEnd(req.rawHeaders), 'connection', 'close'],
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
    if (req.headers.expect) res.writeContinue();
    req.pipe(outgoing);
  });
  // What is left of a refused upload would be read as the next request.
  if (!req.complete) res.shouldKeepAlive = false;
  res.writeHead(answer.statusCode!, endToEnd(answer.rawHeaders));
  // A stream of events may be silent for long.
  if (!answer.headers['content-length']) res.flushHeaders();
  await pipeline(answer, res).catch(() => res.destroy());
}
