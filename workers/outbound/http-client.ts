import type { Readable } from 'node:stream';
import fetch, { type Headers, type Response } from 'node-fetch';
import type { Clock } from '../../server/support/clock.js';
import { parseUrl } from '../../server/support/url.js';
import { ADDRESS_DENIED, type AddressGuard } from './address-guard.js';
import { Agents, STALE_SOCKET } from './agents.js';

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 64 * 1024;
const IDLE_SOCKET_MS = 30_000;
const MAX_REMEMBERED_HOSTS = 1024;
const STOPPED = 'The call was cut off by a shutdown';

export interface OutboundRequest {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: string;
}

export interface OutboundReply {
  status: number;
  headers: Headers;
  /** `undefined` where it passed the cap, broke off or came too late. */
  body: Buffer | undefined;
}

/** No reply came. The message holds no part of the URL's path, query or credentials. */
export class OutboundError extends Error {
  override name = 'OutboundError';
}

/** The address guard allowed no connection. */
export class DeniedError extends OutboundError {
  override name = 'DeniedError';
}

/** The time ran out before the reply's headers came. */
export class TimeoutError extends OutboundError {
  override name = 'TimeoutError';
}

export interface HttpClientOptions {
  guard: AddressGuard;
  clock: Clock;
  /**
   * How long one call may take, with its reply.
   * @defaultValue 10000
   */
  timeoutMs?: number;
  /** @defaultValue 65536 */
  maxReplyBytes?: number;
}

/** The one way out for HTTP. It follows no redirect. */
export class HttpClient {
  readonly #guard: AddressGuard;
  readonly #clock: Clock;
  readonly #timeoutMs: number;
  readonly #maxReplyBytes: number;
  readonly #keptAlive: Agents;
  readonly #singleUse: Agents;
  readonly #calls = new Set<AbortController>();
  /** Hosts that the guard has passed. It judges their spelling alone, so that cannot change. */
  readonly #passedHosts = new Set<string>();
  #closed = false;

  constructor({ guard, clock, timeoutMs = TIMEOUT_MS, maxReplyBytes }: HttpClientOptions) {
    this.#maxReplyBytes = maxReplyBytes ?? MAX_REPLY_BYTES;
    this.#guard = guard;
    this.#clock = clock;
    this.#timeoutMs = timeoutMs;
    const { lookup } = guard;
    this.#keptAlive = new Agents({ lookup, keepAlive: true, timeout: IDLE_SOCKET_MS });
    this.#singleUse = new Agents({ lookup });
  }

  /** Resolves for any status, and rejects with an `OutboundError`. */
  async send(request: OutboundRequest): Promise<OutboundReply> {
    if (this.#closed) throw new OutboundError(STOPPED);
    const url = this.#check(request.url);
    const call = new AbortController();
    const { signal } = call;
    const timer = this.#clock.setTimer(this.#timeoutMs, () => {
      call.abort(new TimeoutError(`No answer in ${this.#timeoutMs / 1000} s`));
    });
    const fetchWith = (agents: Agents): Promise<Response> =>
      fetch(request.url, {
        method: request.method,
        headers: { 'user-agent': 'Scampi', ...request.headers },
        body: request.body,
        agent: agents.for(url),
        redirect: 'manual',
        compress: false,
        signal,
      });
    this.#calls.add(call);
    try {
      const strict = this.#guard.atPort(portOf(url));
      const agents = strict ? agentsPastServices(await strict, url) : this.#keptAlive;
      const response = await fetchWith(agents).catch((error: unknown) => {
        if (codeOf(error) !== STALE_SOCKET) throw error;
        return fetchWith(this.#singleUse);
      });
      const body = await readCapped(response, this.#maxReplyBytes);
      if (!body) call.abort();
      return { status: response.status, headers: response.headers, body };
    } catch (error) {
      if (error instanceof DeniedError) throw error;
      throw signal.aborted ? (signal.reason as OutboundError) : withoutUrl(error, url);
    } finally {
      timer.cancel();
      this.#calls.delete(call);
    }
  }

  /** Cuts off the calls under way. */
  close(): void {
    this.#closed = true;
    for (const call of this.#calls) call.abort(new OutboundError(STOPPED));
    this.#keptAlive.destroy();
    this.#singleUse.destroy();
  }

  #check(text: string): URL {
    const url = parseUrl(text);
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
      throw new OutboundError('The URL must be http or https, with no credentials in it');
    }
    if (this.#passedHosts.has(url.hostname)) return url;
    // A socket looks up only names.
    const refusal = this.#guard.refusal(url.hostname);
    if (refusal) throw new DeniedError(refusal);
    if (this.#passedHosts.size === MAX_REMEMBERED_HOSTS) this.#passedHosts.clear();
    this.#passedHosts.add(url.hostname);
    return url;
  }
}

const portOf = ({ port, protocol }: URL): number =>
  Number(port || (protocol === 'https:' ? 443 : 80));

/** For one call, since the addresses of services can change. */
function agentsPastServices(guard: AddressGuard, { host, hostname }: URL): Agents {
  if (guard.refusal(hostname)) throw new DeniedError(`${host} is a service behind the proxy`);
  return new Agents({ lookup: guard.lookup });
}

/** By events, since an async iterator costs more than a short reply does. */
function readCapped({ body }: Response, maxBytes: number): Promise<Buffer | undefined> {
  if (!body) return Promise.resolve(Buffer.alloc(0));
  if ((body as Readable).destroyed) return Promise.resolve(undefined);
  const chunks: Buffer[] = [];
  let bytes = 0;
  return new Promise((resolve) => {
    const giveUp = (): void => resolve(undefined);
    body.on('data', (chunk: Buffer) => {
      if ((bytes += chunk.length) > maxBytes) giveUp();
      else chunks.push(chunk);
    });
    body.on('end', () => resolve(Buffer.concat(chunks)));
    body.on('error', giveUp).on('close', giveUp);
  });
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** The messages of node-fetch quote the whole URL. */
function withoutUrl(error: unknown, { hostname }: URL): OutboundError {
  const code = codeOf(error);
  return code === ADDRESS_DENIED
    ? new DeniedError(
        `Each address of ${hostname} is link-local, in SCAMPI_OUTBOUND_DENY or behind the proxy`,
      )
    : new OutboundError(`The call failed (${code ?? (error as Error).name})`);
}
