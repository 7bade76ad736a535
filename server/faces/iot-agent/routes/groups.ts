import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { type Action, adminAction } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import { placeOf, serviceOf, tenantAction } from '../../common/fiware-request.js';
import type { Agent } from '../agent.js';
import { AgentError } from '../errors.js';
import { type GroupAddress, type GroupBody, HIDDEN } from '../group-book.js';
import { resourceOf } from '../groups.js';
import type { GroupRecord } from '../records.js';
import { groupChange, newGroups, PAGE } from '../schemas.js';
import { listedPlaces, pageOf, shownKeys, withHeaders } from './shared.js';

const path = '/iot/services';
const ADDRESS = { resource: Joi.string().allow(''), apikey: Joi.string().allow('') };

/** A group can claim any endpoint. */
const forAdmins = { enforcer: withHeaders(() => adminAction('iot-group', 'write') as Action) };

const queryOf = (keys: Joi.SchemaMap) => ({ query: Joi.object({ ...ADDRESS, ...keys }).unknown() });

export function groupRoutes({ groups, groupBook }: Agent): ServerRoute[] {
  return [
    {
      method: 'POST',
      path,
      options: { description: 'Adds service groups', ...jsonBody(newGroups), plugins: forAdmins },
      async handler(request, h) {
        const { services } = request.payload as { services: GroupBody[] };
        await groupBook.add(placeOf(request), services);
        return h.response({}).code(201);
      },
    },
    {
      method: 'GET',
      path,
      options: {
        description: "The tenant's service groups",
        validate: queryOf(PAGE),
        plugins: { enforcer: withHeaders(tenantAction('read')) },
      },
      handler(request) {
        const { resource, apikey } = request.query as Partial<GroupAddress>;
        const all = groups
          .inService(serviceOf(request))
          .filter(listedPlaces(request))
          .filter(
            ({ given }) => resourceOf(resource ?? given.resource) === resourceOf(given.resource),
          )
          .filter(({ given }) => (apikey ?? given.apikey) === given.apikey);
        return { count: all.length, services: pageOf(request, all).map(shown) };
      },
    },
    {
      method: 'PUT',
      path,
      options: {
        description: 'Changes the keys given of a service group',
        ...jsonBody(groupChange.required()),
        validate: queryOf({}),
        plugins: forAdmins,
      },
      async handler(request, h) {
        await groupBook.change(addressOf(request), request.payload as GroupBody);
        return h.response().code(204);
      },
    },
    {
      method: 'DELETE',
      path,
      options: {
        description: 'Removes a service group',
        validate: queryOf({ device: Joi.boolean().description('Its devices go too') }),
        payload: { parse: false },
        plugins: forAdmins,
      },
      async handler(request, h) {
        await groupBook.remove(addressOf(request), request.query.device === true);
        return h.response().code(204);
      },
    },
  ];
}

function addressOf(request: Request): GroupAddress {
  const { resource, apikey } = request.query as Partial<GroupAddress>;
  if (resource !== undefined && apikey !== undefined) {
    return { ...placeOf(request), resource, apikey };
  }
  const missing = resource === undefined ? 'resource' : 'apikey';
  throw new AgentError('MISSING_HEADERS', `The query lacks "${missing}"`);
}

function shown({ given, sealedTrust, service, servicePath }: GroupRecord): object {
  return { ...shownKeys(given), trust: sealedTrust && HIDDEN, service, subservice: servicePath };
}
