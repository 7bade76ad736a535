import Boom from '@hapi/boom';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import { HttpClient, TimeoutError } from '../../workers/outbound/http-client.js';
import type { Clock } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { Action } from './action.js';
import { wrongToken } from './refusals.js';
import { hashToken } from './tokens.js';

export interface OutsideOptions {
  userinfoUrl: string;
  /** Without it, a caller that user-info vouches for acts as an account. */
  pdpUrl?: string;
  /** How long one call to either service may take. */
  timeoutMs: number;
  guard: AddressGuard;
}

const USER_INFO_MS = 30_000;
const MAX_KEPT_USERS = 10_000;
const MAX_CALLS = 1000;
const BATCH_ACTIONS = 500;

interface Question<Answer> {
  service: string;
  url: string;
  body?: object;
  /** Gives `undefined` for any other shape. */
  read(answer: Record<string, unknown>): Answer | undefined;
}

/** AGILE's user-info service and decision point. Where one fails, the caller gets a 503. */
export class OutsideServices {
  readonly #options: OutsideOptions;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #client: HttpClient;
  /** By the token's hash, oldest first. */
  readonly #users = new Map<string, { id: Promise<string>; until: number }>();
  readonly #faults = new Map<string, string>();
  #calls = 0;

  constructor(options: OutsideOptions, clock: Clock, logger: Logger) {
    this.#options = options;
    this.#clock = clock;
    this.#logger = logger;
    const { guard, timeoutMs } = options;
    this.#client = new HttpClient({ guard, clock, timeoutMs });
  }

  get hasDecisionPoint(): boolean {
    return this.#options.pdpUrl !== undefined;
  }

  /** The `id` of the token's user. */
  userOf(token: string): Promise<string> {
    const key = hashToken(token);
    const now = this.#clock.now();
    const kept = this.#users.get(key);
    if (kept && now < kept.until) return kept.id;

    const id = this.#ask(token, {
      service: 'The user-info service',
      url: this.#options.userinfoUrl,
      read: ({ id }) => (typeof id === 'string' && id !== '' ? id : undefined),
    });
    id.catch(() => this.#users.delete(key));
    this.#users.delete(key);
    this.#users.set(key, { id, until: now + USER_INFO_MS });
    if (this.#users.size > MAX_KEPT_USERS) this.#users.delete(this.#users.keys().next().value!);
    return id;
  }

  async decide(token: string, actions: readonly Action[]): Promise<boolean[]> {
    const answers: boolean[] = [];
    for (let start = 0; start < actions.length; start += BATCH_ACTIONS) {
      const batch = actions.slice(start, start + BATCH_ACTIONS);
      const result = await this.#ask(token, {
        service: 'The decision point',
        url: this.#options.pdpUrl!,
        body: { actions: batch },
        read: ({ result }) =>
          areBooleans(result) && result.length === batch.length ? result : undefined,
      });
      answers.push(...result);
    }
    return answers;
  }

  close(): void {
    this.#client.close();
  }

  async #ask<Answer>(token: string, question: Question<Answer>): Promise<Answer> {
    const { service, url, body } = question;
    if (this.#calls >= MAX_CALLS) throw this.#failure(service, 'has too many calls waiting');
    const { timeoutMs } = this.#options;
    this.#calls++;
    const reply = await this.#client
      .send({
        method: body ? 'POST' : 'GET',
        url,
        headers: {
          authorization: `Bearer ${token}`,
          accept: 'application/json',
          ...(body && { 'content-type': 'application/json' }),
        },
        body: body && JSON.stringify(body),
      })
      .catch((error: unknown) => {
        const fault =
          error instanceof TimeoutError
            ? `gave no answer in ${timeoutMs} ms`
            : `is out of reach: ${messageOf(error)}`;
        throw this.#failure(service, fault);
      })
      .finally(() => this.#calls--);

    if (reply.status === 401) throw wrongToken();
    if (reply.status === 403) throw Boom.forbidden(`${service} refuses this caller`);
    if (reply.status !== 200) throw this.#failure(service, `answered ${reply.status}`);
    const answer = question.read(objectIn(reply.body));
    if (answer === undefined) throw this.#failure(service, 'gave an answer of another shape');
    if (this.#faults.delete(service)) this.#logger.info({}, `${service} works again`);
    return answer;
  }

  /** The cause goes to the log, once: the caller may be anyone. */
  #failure(service: string, fault: string): Boom.Boom {
    if (this.#faults.get(service) !== fault) this.#logger.warn({}, `${service} ${fault}`);
    this.#faults.set(service, fault);
    return Boom.serverUnavailable(`${service} has failed, so nothing was done`);
  }
}

const areBooleans = (value: unknown): value is boolean[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'boolean');

function objectIn(body: Buffer | undefined): Record<string, unknown> {
  try {
    return { ...(JSON.parse(new TextDecoder().decode(body)) as object) };
  } catch {
    return {};
  }
}
