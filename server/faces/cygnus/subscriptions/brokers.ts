import type { Request } from '@hapi/hapi';
import { type HttpClient, OutboundError } from '../../../../workers/outbound/http-client.js';
import { HIDDEN, isCredentialHeader } from '../../../context/calls/targets.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { isDeeperThan } from '../../../support/nesting.js';
import type { SecretBox } from '../../../support/secret-box.js';
import { causeOf, headerOf } from '../../common/fiware-request.js';
import { invalidValue } from '../errors.js';

/** Where NGSI is served on the main port. */
const EMBEDDED_PREFIX = '/orion';
const MAX_DEPTH = 64;

/** A broker, and the tenant there. On disk: only add optional keys. */
export interface BrokerAddress {
  /** Absent for the embedded one. */
  origin?: string;
  sealedToken?: string;
  tenancy: Record<string, string>;
}

export interface BrokerCall {
  method: string;
  path: string;
  body?: object;
}

export interface BrokerAnswer {
  status: number;
  location?: string;
  /** Empty where it is no JSON object. */
  body: JsonObject;
}

function answerOf(status: number, location: string | null | undefined, text = ''): BrokerAnswer {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    // The status then tells all.
  }
  return {
    status,
    location: location ?? undefined,
    body: isObject(body) && !isDeeperThan(body, MAX_DEPTH) ? body : {},
  };
}

/** An outside broker shows the credentials that it notifies with, which are often Scampi's. */
export function withoutSecrets(subscription: JsonObject): object {
  const hide = (key: string, value: unknown): unknown => {
    if (typeof value === 'string') {
      if (key === 'url') return value.replace(/^(\w+:\/\/)[^/?#]*@/, `$1${HIDDEN}@`);
      return key === 'passwd' ? HIDDEN : value;
    }
    if (key !== 'headers' || !isObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, text]) => [name, isCredentialHeader(name) ? HIDDEN : text]),
    );
  };
  return JSON.parse(JSON.stringify(subscription, hide)) as object;
}

/** Calls a broker on behalf of a request. */
export class Brokers {
  readonly #httpClient: HttpClient;
  readonly #secrets: SecretBox;

  constructor(httpClient: HttpClient, secrets: SecretBox) {
    this.#httpClient = httpClient;
    this.#secrets = secrets;
  }

  async call(request: Request, broker: BrokerAddress, call: BrokerCall): Promise<BrokerAnswer> {
    const { origin, sealedToken, tenancy } = broker;
    const body = call.body && JSON.stringify(call.body);
    const headers: Record<string, string> = {
      ...tenancy,
      accept: 'application/json',
      'fiware-correlator': causeOf(request).correlator,
      ...(body && { 'content-type': 'application/json' }),
      ...(sealedToken && { 'x-auth-token': this.#secrets.open(sealedToken) }),
    };
    if (!origin) return callEmbedded(request, call, headers);
    try {
      const url = origin + call.path;
      const reply = await this.#httpClient.send({ method: call.method, url, headers, body });
      return answerOf(reply.status, reply.headers.get('location'), reply.body?.toString());
    } catch (error) {
      if (!(error instanceof OutboundError)) throw error;
      throw invalidValue(`The broker at ${origin} cannot be reached: ${error.message}`);
    }
  }
}

/** Through its routes and with the caller's credentials, so that NGSI is read and judged in one place. */
async function callEmbedded(
  request: Request,
  { method, path, body }: BrokerCall,
  headers: Record<string, string>,
): Promise<BrokerAnswer> {
  const { server, info } = request;
  if (!server.match('post', `${EMBEDDED_PREFIX}/v2/subscriptions`)) {
    throw invalidValue(
      'With no endpoint the embedded broker is meant, and that needs the face orion',
    );
  }
  for (const name of ['authorization', 'x-auth-token']) {
    const value = headerOf(request, name);
    if (value) headers[name] = value;
  }
  const url = EMBEDDED_PREFIX + path;
  const { remoteAddress } = info;
  const reply = await server.inject({ method, url, headers, payload: body, remoteAddress });
  return answerOf(reply.statusCode, reply.headers.location, reply.payload);
}
