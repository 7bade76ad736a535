import {
  Agent,
  type IncomingMessage,
  request as httpRequest,
  type ServerResponse,
} from 'node:http';
import Boom from '@hapi/boom';
import { ADDRESS_DENIED, type AddressGuard } from '../../../workers/outbound/address-guard.js';
import type { Clock, Timer } from '../../support/clock.js';
import type { Logger } from '../../support/logger.js';
import { copyHead, type Header } from './headers.js';
import type { Service } from './service.js';

const HEADERS_TIMEOUT_MS = 30_000;
/** Under the five seconds after which many servers close an idle connection. */
const IDLE_SOCKET_MS = 4000;
// RFC 9110 §9.2.2
const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'];

export interface ForwarderOptions {
  guard: AddressGuard;
  clock: Clock;
  logger: Logger;
}

export interface Forwarding {
  service: Service;
  /** With its query. */
  path: string;
  headers: readonly Header[];
  /** The body, where it has been read. */
  held: Buffer | undefined;
  /** The file calls it a write, whatever its verb, so it is never sent twice. */
  isWrite: boolean;
  req: IncomingMessage;
  res: ServerResponse;
}

/** The service closed a kept connection just as it was used again. */
class StaleConnection extends Error {
  code = 'ECONNRESET';
}

/** Carries calls to the services and their answers back. */
export class Forwarder {
  readonly #options: ForwarderOptions;
  readonly #agent = new Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });

  constructor(options: ForwarderOptions) {
    this.#options = options;
  }

  /** Resolves once the answer is sent or cut off. Rejects with a 502 or a 504 before it starts. */
  async forward(call: Forwarding): Promise<void> {
    const { service, req, res } = call;
    if (res.destroyed) return;
    const answer = await this.#send(call, this.#agent)
      .catch((error: unknown) => {
        if (error instanceof StaleConnection && mayRepeat(call)) return this.#send(call, false);
        throw error;
      })
      .catch((error: NodeJS.ErrnoException) => {
        if (!res.destroyed) throw this.#failure(service, error);
      });
    if (!answer || res.destroyed) return;
    copyHead(answer, res);
    // A stream of events may be silent for long after its headers.
    if (answer.readableLength === 0) res.flushHeaders();
    // An answer that broke off must not look whole.
    answer.on('error', () => res.destroy()).pipe(res);
    await new Promise((resolve) => res.once('close', resolve));
    // The service may have answered without reading all of the body.
    req.unpipe().resume();
  }

  close(): void {
    this.#agent.destroy();
  }

  #send(call: Forwarding, agent: Agent | false): Promise<IncomingMessage> {
    const { service, path, held, req, res } = call;
    const { host, port } = service;
    const { guard, clock } = this.#options;
    return new Promise((resolve, reject) => {
      // A socket looks up only names.
      const refusal = guard.refusal(host);
      if (refusal) throw Object.assign(new Error(refusal), { code: ADDRESS_DENIED });
      const { lookup } = guard;
      const outgoing = httpRequest({ host, port, path, method: req.method, agent, lookup });
      for (const [name, value] of call.headers) outgoing.appendHeader(name, value);

      let timer: Timer | undefined;
      const wait = (): void => {
        timer?.cancel();
        timer = clock.setTimer(HEADERS_TIMEOUT_MS, () => outgoing.destroy(timedOut(service)));
      };
      const stopWaiting = (): void => {
        timer?.cancel();
        req.off('data', wait);
      };
      // Once a call is complete, its connection is back with the agent and this does nothing.
      res.once('close', () => outgoing.destroy());
      outgoing.once('response', (answer) => {
        stopWaiting();
        if (answer.statusCode! >= 200) resolve(answer);
        else outgoing.destroy();
      });
      outgoing.on('error', (error: NodeJS.ErrnoException) => {
        const isStale = outgoing.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(error.code ?? '');
        reject(isStale ? new StaleConnection(error.message) : error);
      });
      outgoing.once('close', () => {
        stopWaiting();
        reject(new Error('The connection ended with no usable answer'));
      });

      wait();
      if (held || !hasBody(req)) outgoing.end(held);
      // The time runs from the last byte of the body, so that a long upload can end.
      else req.on('data', wait).pipe(outgoing);
    });
  }

  #failure({ name }: Service, error: NodeJS.ErrnoException): Boom.Boom {
    const { code = 'no usable answer', message } = error;
    this.#options.logger.warn({ service: name, cause: message }, 'A proxied call failed');
    if (Boom.isBoom(error)) return error;
    const cause = code === ADDRESS_DENIED ? 'link-local or in SCAMPI_OUTBOUND_DENY' : code;
    return Boom.badGateway(`The service "${name}" cannot be reached (${cause})`);
  }
}

function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

function mayRepeat({ req, res, held, isWrite }: Forwarding): boolean {
  const isAtHand = held !== undefined || !hasBody(req);
  return isAtHand && !isWrite && !res.destroyed && IDEMPOTENT.includes(req.method!);
}

function timedOut({ name }: Service): Error {
  return Boom.gatewayTimeout(
    `The service "${name}" sent no answer in ${HEADERS_TIMEOUT_MS / 1000} s`,
  );
}
