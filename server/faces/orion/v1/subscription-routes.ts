// The routes that subscriptions to entities and to availability have alike.
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { badRequest } from '../../../context/errors.js';
import { isObject } from '../../../context/ngsi/syntax.js';
import { V1_OK } from '../../../context/ngsi/v1-elements.js';
import type { Scope } from '../../../context/tenancy.js';
import { scopeOf, serviceOf } from '../../common/fiware-request.js';
import { ENTITY_IDS, NAMES, NO_RESTRICTION, type QueryBody } from './bodies.js';
import { DEFAULT_DURATION, DURATION } from './duration.js';
import { type V1Route, v1Routes } from './route.js';
import type { Status } from './status.js';

export interface SubscriptionBody extends QueryBody {
  reference: string;
  duration: string;
}

export interface SubscriptionKind<Body extends SubscriptionBody> {
  /** For the descriptions of the routes. */
  subject: string;
  /** The spellings of each; `own` has the `{id}` of a subscription. */
  paths: Record<'create' | 'update' | 'remove' | 'own', string[]>;
  /** The keys of a body that only this kind has. */
  keys?: Joi.PartialSchemaMap;
  /** Resolves to the id. */
  create(scope: Scope, body: Body): Promise<string>;
  update(service: string, id: string, changes: Partial<Body>): Promise<unknown>;
  remove(service: string, id: string): Promise<void>;
  answer(subscriptionId: string, body: Partial<Body>, isUpdate: boolean): object;
  /** @param subscriptionId absent where none is known */
  failure(errorCode: Status, subscriptionId: string | undefined): object;
}

const ID = Joi.string();
const SETTINGS = Joi.object({
  entities: ENTITY_IDS,
  attributes: NAMES,
  reference: Joi.string().description('The URL that is notified'),
  duration: DURATION,
  restriction: NO_RESTRICTION,
});

export function subscriptionRoutes<Body extends SubscriptionBody>(
  kind: SubscriptionKind<Body>,
): ServerRoute[] {
  const { subject, paths } = kind;
  const settings = kind.keys ? SETTINGS.keys(kind.keys) : SETTINGS;
  const changes = settings.keys({ subscriptionId: ID });

  const updating = {
    description: `Changes or renews a subscription to ${subject}`,
    failure: (status, request) => kind.failure(status, givenId(request)),
    async handler(request) {
      const [id, body] = [agreedId(request), request.payload as Partial<Body>];
      await kind.update(serviceOf(request), id, body);
      return kind.answer(id, body, true);
    },
  } satisfies Partial<V1Route>;

  const removing = {
    description: `Ends a subscription to ${subject}`,
    failure: (statusCode, request) => ({ subscriptionId: givenId(request), statusCode }),
    async handler(request) {
      const subscriptionId = givenId(request)!;
      await kind.remove(serviceOf(request), subscriptionId);
      return { subscriptionId, statusCode: V1_OK };
    },
  } satisfies Partial<V1Route>;

  const either = ({ payload }: Request) => (payload === undefined ? removing : updating);
  const naming = { subscriptionId: ID.required() };
  return v1Routes(
    {
      method: 'POST',
      paths: paths.create,
      description: `Subscribes to ${subject}`,
      body: settings.fork(['entities', 'reference'], (key) => key.required()).required(),
      failure: (status) => kind.failure(status, undefined),
      async handler(request) {
        const body = { duration: DEFAULT_DURATION, ...(request.payload as object) } as Body;
        return kind.answer(await kind.create(scopeOf(request), body), body, false);
      },
    },
    { ...updating, method: 'POST', paths: paths.update, body: settings.keys(naming).required() },
    { ...updating, method: 'PUT', paths: paths.own, body: changes.required() },
    { ...removing, method: 'POST', paths: paths.remove, body: Joi.object(naming).required() },
    { ...removing, method: 'DELETE', paths: paths.own },
    {
      method: 'POST',
      paths: paths.own,
      description: `Changes a subscription to ${subject}; with no body, ends it`,
      body: changes,
      failure: (status, request) => either(request).failure(status, request),
      handler: (request) => either(request).handler(request),
    },
  );
}

function idInBody({ payload }: Request): string | undefined {
  const id = isObject(payload) ? payload.subscriptionId : undefined;
  return typeof id === 'string' ? id : undefined;
}

const givenId = (request: Request): string | undefined =>
  (request.params.id as string | undefined) ?? idInBody(request);

function agreedId(request: Request): string {
  const id = givenId(request)!;
  if ((idInBody(request) ?? id) !== id)
    throw badRequest('subscriptionId differs in URL and payload');
  return id;
}
