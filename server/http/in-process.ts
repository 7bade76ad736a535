import { type IncomingMessage, request as httpRequest, type Server } from 'node:http';
import { Readable } from 'node:stream';
import { handTo, MemorySocket } from './memory-socket.js';

const WITHOUT_BODY = [204, 205, 304];

/**
 * `fetch` over a connection in memory. hapi's `inject` would gather the whole answer first, which
 * a stream of events never lets it.
 */
export async function fetchInProcess(
  { listener, url }: { listener: Server; url: string },
  path: string,
  init?: RequestInit,
): Promise<Response> {
  if (typeof path !== 'string' || !path.startsWith('/')) {
    throw new TypeError('The path must be a string that starts with a slash, such as /api/rest');
  }
  const request = new Request(url + path, init);
  const { host, pathname, search } = new URL(request.url);
  const { method, body } = request;
  // Not the request's, which follows the caller's only until it is collected as garbage.
  const signal = init?.signal ?? undefined;
  signal?.throwIfAborted();
  if (!listener.listening) throw new Error('Scampi has stopped');

  const [ours, theirs] = MemorySocket.pair();
  handTo(listener, theirs);
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = httpRequest({
      method,
      path: pathname + search,
      headers: { host, ...framing(request, init?.body), ...Object.fromEntries(request.headers) },
      signal,
      createConnection: () => ours,
    });
    outgoing.on('response', resolve);
    outgoing.on('error', (error) => reject(signal?.aborted ? (signal.reason as Error) : error));
    if (!body) return void outgoing.end();
    Readable.fromWeb(body)
      .on('error', (error) => outgoing.destroy(error))
      .pipe(outgoing);
  });
  return toResponse(answer, method);
}

/** A body's length where it is known, so that an upload past a limit is refused unread. */
function framing(request: Request, given: RequestInit['body']): Record<string, string | number> {
  if (!request.body || request.headers.has('content-length')) return {};
  if (given instanceof Blob) return { 'content-length': given.size };
  if (typeof given === 'string' || given instanceof ArrayBuffer || ArrayBuffer.isView(given)) {
    return { 'content-length': Buffer.byteLength(given) };
  }
  return { 'transfer-encoding': 'chunked' };
}

function toResponse(answer: IncomingMessage, method: string): Response {
  const { statusCode: status, statusMessage: statusText, headersDistinct } = answer;
  const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  );
  const isEmpty = method === 'HEAD' || WITHOUT_BODY.includes(status!);
  if (isEmpty) answer.resume();
  return new Response(isEmpty ? null : bodyOf(answer), { status, statusText, headers });
}

/** `Readable.toWeb` of Node 20 can throw uncaught where the reader cancels. */
function bodyOf(answer: IncomingMessage): ReadableStream<Uint8Array> {
  const chunks = answer[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void answer.destroy(),
  });
}
