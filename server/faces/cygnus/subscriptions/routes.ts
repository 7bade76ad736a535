import { isIPv6 } from 'node:net';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { NamedError } from '../../../context/errors.js';
import { isObject } from '../../../context/ngsi/syntax.js';
import { tenancyHeaders } from '../../../context/tenancy.js';
import type { TenantDocument, TenantDocuments } from '../../../context/tenant-documents.js';
import type { FaceParts } from '../../common/face.js';
import { headerOf, scopeOf, serviceOf } from '../../common/fiware-request.js';
import { invalidValue, notFound } from '../errors.js';
import { isHost } from '../parameters/table.js';
import { managementRoutes } from '../route.js';
import { type BrokerAddress, type BrokerAnswer, Brokers, withoutSecrets } from './brokers.js';

/** A subscription that was made here. */
export interface Remembered extends TenantDocument {
  /** Its broker's. */
  subscriptionId: string;
  version: number;
  broker: BrokerAddress;
}

interface Body {
  subscription: object;
  endpoint?: { host: string; port: number; ssl?: boolean; xauthtoken?: string };
}

const BODY = Joi.object({
  subscription: Joi.object().required().description('As the broker takes it'),
  endpoint: Joi.object({
    host: Joi.string().required(),
    port: Joi.number().port().min(1).required(),
    ssl: Joi.boolean(),
    xauthtoken: Joi.string().max(8192).allow(''),
  }).description('Absent for the embedded broker'),
}).required();

const VERSION = {
  ngsi_version: Joi.number().valid(1, 2),
  id: Joi.string().valid('ngsi_version=1', 'ngsi_version=2').description('Another spelling'),
};
const ID = Joi.string();
const MAX_QUOTED_LENGTH = 500;

const refusal = ({ status, body }: BrokerAnswer): NamedError =>
  invalidValue(
    `The broker answered ${status}: ${JSON.stringify(body).slice(0, MAX_QUOTED_LENGTH)}`,
  );

function idIn(answer: BrokerAnswer, version: number): string {
  const { subscribeResponse: made } = answer.body;
  const id =
    version === 2 ? answer.location?.split('/').at(-1) : isObject(made) && made.subscriptionId;
  if (answer.status >= 300 || typeof id !== 'string' || !/^[\w:-]{1,256}$/.test(id)) {
    throw refusal(answer);
  }
  return id;
}

export function subscriptionRoutes(
  remembered: TenantDocuments<Remembered>,
  { httpClient, secrets }: FaceParts,
): ServerRoute[] {
  const brokers = new Brokers(httpClient, secrets);
  const paths = ['/v1/subscriptions'];

  function addressOf(request: Request, endpoint: Body['endpoint']): BrokerAddress {
    const { service, servicePaths } = scopeOf(request);
    const tenancy = tenancyHeaders({ service, servicePath: servicePaths.join() });
    // With no path, a subscription covers all.
    if (!headerOf(request, 'fiware-servicepath')) delete tenancy['Fiware-ServicePath'];
    if (!endpoint) return { tenancy };
    const { host, port, ssl, xauthtoken } = endpoint;
    if (!isHost(host)) throw invalidValue('endpoint.host must be a host name or an IP address');
    if (/[^ -~]/.test(xauthtoken ?? ''))
      throw invalidValue('endpoint.xauthtoken must be plain ASCII');
    const origin = `${ssl ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${port}`;
    return { tenancy, origin, sealedToken: xauthtoken ? secrets.seal(xauthtoken) : undefined };
  }

  function named(request: Request): Remembered {
    const id = request.query.subscription_id as string;
    const found = remembered.list(serviceOf(request)).find((one) => one.subscriptionId === id);
    if (!found) throw notFound(`The subscription ${id} was not made here, in this tenant`);
    return found;
  }

  /** NGSI v1 cannot read one, and Orion shows those of both versions in v2. */
  async function read(request: Request, { broker, subscriptionId }: Remembered): Promise<object> {
    const path = `/v2/subscriptions/${subscriptionId}`;
    const answer = await brokers.call(request, broker, { method: 'GET', path });
    if (answer.status === 404) throw notFound(`Its broker has no subscription ${subscriptionId}`);
    if (answer.status !== 200) throw refusal(answer);
    return withoutSecrets(answer.body);
  }

  /** One broker that is down must not hide the others' subscriptions. */
  const readOrExplain = (request: Request, one: Remembered): Promise<object> =>
    read(request, one).catch((error: unknown) => {
      if (error instanceof NamedError) return { id: one.subscriptionId, error: error.message };
      throw error;
    });

  /** One that its broker no longer has counts as ended. */
  async function end(
    request: Request,
    { broker, subscriptionId, version }: Remembered,
  ): Promise<void> {
    const answer = await brokers.call(
      request,
      broker,
      version === 1
        ? { method: 'POST', path: '/v1/unsubscribeContext', body: { subscriptionId } }
        : { method: 'DELETE', path: `/v2/subscriptions/${subscriptionId}` },
    );
    const { statusCode } = answer.body;
    const status = isObject(statusCode) ? Number(statusCode.code) : answer.status;
    if (![200, 204, 404].includes(status)) throw refusal(answer);
  }

  return managementRoutes(
    {
      method: 'POST',
      paths,
      description: 'Subscribes at a broker',
      query: VERSION,
      body: BODY,
      async handler(request) {
        const query = request.query as { ngsi_version?: number; id?: string };
        const version = query.ngsi_version ?? Number(query.id?.at(-1));
        if (!version) throw invalidValue('The query must have ngsi_version, 1 or 2');
        const { subscription: body, endpoint } = request.payload as Body;
        const broker = addressOf(request, endpoint);
        const blank = remembered.next(serviceOf(request));
        const path = version === 1 ? '/v1/subscribeContext' : '/v2/subscriptions';
        const answer = await brokers.call(request, broker, { method: 'POST', path, body });
        const made = { ...blank, subscriptionId: idIn(answer, version), version, broker };
        await remembered.save(made).catch(async (error: unknown) => {
          await end(request, made).catch(() => {});
          throw error;
        });
        return { result: version === 1 ? answer.body : { SubscriptionID: made.subscriptionId } };
      },
    },
    {
      method: 'GET',
      paths,
      description: "The tenant's subscriptions that were made here, or one, from their brokers",
      query: { ...VERSION, subscription_id: ID },
      async handler(request) {
        if (request.query.subscription_id) return { result: await read(request, named(request)) };
        const all = remembered.list(serviceOf(request));
        return { result: await Promise.all(all.map((one) => readOrExplain(request, one))) };
      },
    },
    {
      method: 'DELETE',
      paths,
      description: 'Ends a subscription at its broker',
      query: { ...VERSION, subscription_id: ID.required() },
      async handler(request) {
        const one = named(request);
        await end(request, one);
        await remembered.remove(one.id);
        return { result: 'Subscription deleted' };
      },
    },
  );
}
