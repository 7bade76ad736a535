import { randomInt } from 'node:crypto';
import type { HttpClient } from '../../../workers/outbound/http-client.js';
import { LimitError } from '../../support/errors.js';
import { isDeeperThan } from '../../support/nesting.js';
import { decodeText } from '../../support/text-file.js';
import type { Targets } from '../calls/targets.js';
import type { Cause } from '../cause.js';
import { tenancyHeaders } from '../tenancy.js';
import type { Question } from './dialects.js';
import type { Match } from './registrations.js';

/** It also ends a loop through a system that drops the correlator. */
const MAX_CALLS_PER_TENANT = 1000;
/** Orion's mark of a forwarded request. Its number here tells one call from another. */
const MARK = /cbfwd=\d{1,12}/g;
/** With these, a correlator stays short enough not to be cut. */
const MAX_ROOT_LENGTH = 128;
const MAX_MARKS = 6;
const MAX_DEPTH = 64;

export interface Answer {
  status: number;
  /** `undefined` where it is no JSON, or did not arrive whole. */
  body: unknown;
}

/** Each system on the way keeps this part, and adds its own marks after a `;`. */
const rootOf = ({ correlator }: Cause): string =>
  correlator.split(';')[0]!.slice(0, MAX_ROOT_LENGTH).trim();

const marksOf = ({ given }: Cause): string[] => given?.match(MARK) ?? [];

/** Calls providers, and knows a request that comes back from one of those calls. */
export class ProviderClient {
  readonly #http: HttpClient;
  readonly #targets: Targets;
  /** The marks of the calls under way, by tenant. */
  readonly #calls = new Map<string, Set<string>>();

  constructor(http: HttpClient, targets: Targets) {
    this.#http = http;
    this.#targets = targets;
  }

  hasComeBack(service: string, cause: Cause): boolean {
    const calls = this.#calls.get(service);
    return !!calls && marksOf(cause).some((mark) => calls.has(mark));
  }

  /** Throws a `LimitError` unless the tenant may make so many more calls now. */
  checkRoom(service: string, count: number): void {
    if ((this.#calls.get(service)?.size ?? 0) + count <= MAX_CALLS_PER_TENANT) return;
    throw new LimitError(`A tenant may have ${MAX_CALLS_PER_TENANT} calls to providers under way`);
  }

  /** Rejects where no answer comes within the HTTP client's time. */
  async ask({ registration, source }: Match, question: Question, cause: Cause): Promise<Answer> {
    const { service } = registration;
    const { url, credentials } = this.#targets.callbackOf(source.target);
    url.pathname = url.pathname.replace(/(?<=\/v2)\/entities\/?$|\/$/, '') + question.path;
    url.search = [url.search, question.query].filter(Boolean).join('&');
    const mark = `cbfwd=${randomInt(1e12)}`;
    const marks = [...marksOf(cause), mark].slice(-MAX_MARKS);
    const pair = credentials && Buffer.from(`${credentials.user}:${credentials.password}`);
    const headers = {
      ...tenancyHeaders(registration),
      'Fiware-Correlator': [rootOf(cause), ...marks].join('; '),
      'Content-Type': 'application/json',
      Accept: 'application/json',
      ...(pair && { Authorization: `Basic ${pair.toString('base64')}` }),
    };
    const calls = this.#calls.get(service) ?? new Set();
    this.#calls.set(service, calls.add(mark));
    try {
      const request = { method: 'POST', url: url.href, headers };
      const reply = await this.#http.send({ ...request, body: JSON.stringify(question.body) });
      return { status: reply.status, body: jsonIn(reply.body) };
    } finally {
      calls.delete(mark);
      if (calls.size === 0) this.#calls.delete(service);
    }
  }
}

function jsonIn(bytes: Buffer | undefined): unknown {
  try {
    const body: unknown = bytes && JSON.parse(decodeText(bytes));
    return isDeeperThan(body, MAX_DEPTH) ? undefined : body;
  } catch {
    return undefined;
  }
}
