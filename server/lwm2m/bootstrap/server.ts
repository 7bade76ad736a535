import { blockOfResponse } from '../../coap/block-response.js';
import type { Answer } from '../../coap/endpoint.js';
import { Code, isSuccess, type Message, unavailable, RefusalError } from '../../coap/message.js';
import type { Peer, Transport } from '../../coap/transport.js';
import { UnavailableError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { codecContext, Conversation, type ConversationParts } from '../conversation.js';
import { admittedEndpoint, type Gate } from '../gate.js';
import { objectLinksOf } from '../object-links.js';
import type { Failure } from '../outcome.js';
import { parseQuery } from '../query.js';
import { Registration } from '../registration.js';
import { packOf } from './pack.js';
import type { BootstrapPlan } from './plan.js';
import { runSequence, type SequenceResult } from './sequence.js';

export const MAX_BOOTSTRAPS = 10_000;
export const NO_CONFIGURATION = 'This endpoint has no bootstrap configuration';

export interface BootstrapRun {
  endpoint: string;
  peer: Peer;
  /** Who began it. For a `pack`, only the device knows whether it held. */
  origin: 'client' | 'server' | 'pack';
  startedAt: number;
}

/** Knows what each device is to get, and keeps how that went. */
export interface BootstrapBook {
  /** Gives the reason where the device gets none. */
  planFor(endpoint: string, peer: Peer): BootstrapPlan | string;
  record(run: BootstrapRun, result: SequenceResult): Promise<void>;
}

export interface BootstrapServerParts extends ConversationParts {
  book: BootstrapBook | undefined;
  gate: Gate | undefined;
  transport: Transport;
  logger: Logger;
}

export interface StartOptions {
  /** The `pct` of the device's request. */
  preferredFormat?: string;
  /** Where to try again if the device refuses the sequence at its first address. */
  otherPeer?: Peer;
  /** That first refusal, which says more than silence at the other address. */
  refusal?: Failure;
}

interface Session extends BootstrapRun {
  controller: AbortController;
  done: Promise<void>;
}

/** The bootstrap interface (LwM2M Core §6.1). A device has one bootstrap at a time: its latest. */
export class BootstrapServer {
  readonly #parts: BootstrapServerParts;
  readonly #sessions = new Map<string, Session>();

  constructor(parts: BootstrapServerParts) {
    this.#parts = parts;
  }

  get count(): number {
    return this.#sessions.size;
  }

  running(endpoint: string): BootstrapRun | undefined {
    return this.#sessions.get(endpoint);
  }

  answerRequest(request: Message, peer: Peer): Promise<Answer> {
    const query = parseQuery(request.uriQuery);
    const endpoint = admittedEndpoint(this.#parts.gate, query, peer, 'bootstrap');
    const plan = this.#planFor(endpoint, peer);
    if (this.#sessions.size >= MAX_BOOTSTRAPS && !this.#sessions.has(endpoint)) {
      return Promise.resolve({ content: unavailable('Too many bootstraps are under way') });
    }
    const preferredFormat = /^\d{1,5}$/.exec(query.get('pct') ?? '')?.[0];
    const onSent = (): void =>
      this.start({ endpoint, peer, origin: 'client' }, plan, { preferredFormat });
    return Promise.resolve({ content: { code: Code.changed }, onSent });
  }

  async answerPackRequest(request: Message, peer: Peer): Promise<Answer> {
    const { book, clock } = this.#parts;
    const query = parseQuery(request.uriQuery);
    const endpoint = admittedEndpoint(this.#parts.gate, query, peer, 'bootstrap');
    const plan = this.#planFor(endpoint, peer);
    const run: BootstrapRun = { endpoint, peer, origin: 'pack', startedAt: clock.now() };
    const context = codecContext(this.#parts, clientOf(run), []);
    const content = blockOfResponse(request, packOf(plan, request, query.get('acc'), context));
    if (isSuccess(content.code) && !content.block2?.more) await book?.record(run, { readings: [] });
    return { content };
  }

  start(
    given: Omit<BootstrapRun, 'startedAt'>,
    plan: BootstrapPlan,
    options: StartOptions = {},
  ): void {
    this.#sessions.get(given.endpoint)?.controller.abort();
    const run = { ...given, startedAt: this.#parts.clock.now() };
    const controller = new AbortController();
    const { signal } = controller;
    const talk = new Conversation(this.#parts, clientOf(run, options.preferredFormat), { signal });
    const done = this.#conduct(run, talk, plan, signal, options);
    this.#sessions.set(run.endpoint, { ...run, controller, done });
  }

  /** Resolves when the bootstraps under way have ended, and are recorded. */
  async drain(): Promise<void> {
    await Promise.all([...this.#sessions.values()].map(({ done }) => done));
  }

  async #conduct(
    run: BootstrapRun,
    talk: Conversation,
    plan: BootstrapPlan,
    signal: AbortSignal,
    { otherPeer, refusal }: StartOptions,
  ): Promise<void> {
    const { book, gate, transport, logger } = this.#parts;
    try {
      const result = await runSequence(talk, plan);
      if (otherPeer && result.failure?.cause === 'refused' && !signal.aborted) {
        return this.start({ ...run, peer: otherPeer }, plan, { refusal: result.failure });
      }
      // Wakaama would register in this session, whose credentials are not the ones it was given.
      if (!result.failure && gate?.objection(run.endpoint, run.peer, 'registration')) {
        transport.hangUp?.(run.peer, 'the bootstrap has finished');
      }
      if (refusal && result.failure?.cause === 'silence') result.failure = refusal;
      if (result.failure?.cause === 'closed') result.failure.reason = 'The server was stopped';
      if (!signal.aborted) await book?.record(run, result);
    } catch (err) {
      if (!(err instanceof UnavailableError)) logger.error({ err }, 'A bootstrap failed');
    }
    if (!signal.aborted) this.#sessions.delete(run.endpoint);
  }

  #planFor(endpoint: string, peer: Peer): BootstrapPlan {
    const plan = this.#parts.book?.planFor(endpoint, peer) ?? NO_CONFIGURATION;
    if (typeof plan !== 'string') return plan;
    throw new RefusalError(Code.badRequest, plan);
  }
}

/** The device as a client that no registry knows. As one of 1.0 it gets TLV, unless `pct` differs. */
function clientOf({ endpoint, peer, startedAt }: BootstrapRun, format?: string): Registration {
  const links = objectLinksOf(format === undefined ? '' : `</>;ct=${format}`);
  const times = { registeredAt: startedAt, updatedAt: startedAt, lifetimeSeconds: 0 };
  const profile = { version: '1.0', binding: 'U', queueMode: false, links, attributes: undefined };
  return new Registration({ endpoint, id: '', peer, prefix: undefined, ...profile, ...times }, 0);
}
