import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { METHODS } from '../../../../context/calls/http-template.js';
import { badRequest } from '../../../../context/errors.js';
import { FORMATS, type Subscription } from '../../../../context/subscriptions/record.js';
import type { Subscriptions } from '../../../../context/subscriptions/subscriptions.js';
import { scopeOf, serviceOf } from '../../../common/fiware-request.js';
import { NAMES, ofOwnPath, SELECTORS } from '../fields.js';
import { created, noContent, pageResponse, PAGING, v2Route } from '../route.js';
import { readChanges, readSubscription } from './reader.js';
import { subscriptionJson } from './writer.js';

const PATH = '/v2/subscriptions';
const ID_LENGTH = 24;

const TEXTS = Joi.object().pattern(/./, Joi.string());
const HTTP = Joi.object({ url: Joi.string().required() });
const CHANGES = Joi.object({
  description: Joi.string(),
  subject: Joi.object({
    entities: SELECTORS.required(),
    condition: Joi.object({
      attrs: NAMES,
      expression: TEXTS.description('q, mq, georel, geometry and coords'),
      notifyOnMetadataChange: Joi.boolean(),
    }),
  }),
  notification: Joi.object({
    http: HTTP,
    httpCustom: HTTP.keys({
      method: Joi.string().valid(...METHODS),
      headers: TEXTS,
      qs: TEXTS,
      payload: Joi.string().allow(null),
      json: Joi.any(),
    }),
    attrs: NAMES,
    exceptAttrs: NAMES,
    metadata: NAMES,
    attrsFormat: Joi.string().valid(...FORMATS),
    onlyChangedAttrs: Joi.boolean(),
    covered: Joi.boolean(),
    maxFailsLimit: Joi.number().integer().min(1),
  }),
  expires: Joi.string().description('ISO 8601; empty for never'),
  status: Joi.string().valid('active', 'inactive', 'oneshot'),
  throttling: Joi.number().min(0).description('Seconds'),
}).required();

const idOf = ({ params }: Request): string => params.id as string;

export function subscriptionRoutes(subscriptions: Subscriptions): ServerRoute[] {
  const show = (one: Subscription): object =>
    subscriptionJson(one, subscriptions.statusOf(one), subscriptions.countersOf(one));
  return [
    v2Route({
      method: 'GET',
      path: PATH,
      description: 'The subscriptions, oldest first',
      query: PAGING,
      handler: (request, h) =>
        pageResponse(request, h, ofOwnPath(request, subscriptions.list(serviceOf(request))), show),
    }),
    v2Route({
      method: 'POST',
      path: PATH,
      description: 'Subscribes to changes of entities',
      body: CHANGES.fork(['subject', 'notification'], (key) => key.required()),
      async handler(request, h) {
        const settings = readSubscription(request.payload);
        const { id } = await subscriptions.create(scopeOf(request), settings);
        return created(request, h, `${PATH}/${id}`);
      },
    }),
    v2Route({
      method: 'GET',
      path: `${PATH}/{id}`,
      description: 'One subscription, with its status and counters',
      handler(request) {
        if (idOf(request).length !== ID_LENGTH) {
          throw badRequest(`Invalid subscription ID: bad length - ${ID_LENGTH} chars expected`);
        }
        return show(subscriptions.get(serviceOf(request), idOf(request)));
      },
    }),
    v2Route({
      method: 'PATCH',
      path: `${PATH}/{id}`,
      description: 'Replaces the top-level keys that are given',
      body: CHANGES,
      async handler(request, h) {
        await subscriptions.update(serviceOf(request), idOf(request), readChanges(request.payload));
        return noContent(h);
      },
    }),
    v2Route({
      method: 'DELETE',
      path: `${PATH}/{id}`,
      description: 'Ends a subscription; its notifications that wait are still sent',
      async handler(request, h) {
        await subscriptions.remove(serviceOf(request), idOf(request));
        return noContent(h);
      },
    }),
  ];
}
