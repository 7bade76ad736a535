import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { FORWARDING_MODES, type Registration } from '../../../../context/registrations/record.js';
import type { Registrations } from '../../../../context/registrations/registrations.js';
import { causeOf, placeOf, serviceOf } from '../../../common/fiware-request.js';
import { NAMES, ofOwnPath, SELECTORS, timeJson } from '../fields.js';
import { created, noContent, pageResponse, PAGING, v2Route } from '../route.js';
import { readRegistration } from './reader.js';

const PATH = '/v2/registrations';

const REGISTRATION = Joi.object({
  description: Joi.string(),
  dataProvided: Joi.object({ entities: SELECTORS.required(), attrs: NAMES }).required(),
  provider: Joi.object({
    http: Joi.object({ url: Joi.string().required() }).required(),
    legacyForwarding: Joi.boolean().description('It is spoken to in NGSI v1'),
    supportedForwardingMode: Joi.string().valid(...FORWARDING_MODES),
  }).required(),
  expires: Joi.string().description('ISO 8601'),
  status: Joi.string().valid('active', 'inactive'),
}).required();

export function registrationRoutes(registrations: Registrations): ServerRoute[] {
  const show = (one: Registration): object => registrationJson(one, registrations.statusOf(one));
  return [
    v2Route({
      method: 'GET',
      path: PATH,
      description: 'The registrations of context providers, oldest first',
      query: PAGING,
      handler: (request, h) =>
        pageResponse(request, h, ofOwnPath(request, registrations.list(serviceOf(request))), show),
    }),
    v2Route({
      method: 'POST',
      path: PATH,
      description: 'Registers a provider of attributes',
      body: REGISTRATION,
      async handler(request, h) {
        const settings = readRegistration(request.payload);
        const { id } = await registrations.create(placeOf(request), settings, causeOf(request));
        return created(request, h, `${PATH}/${id}`);
      },
    }),
    v2Route({
      method: 'GET',
      path: `${PATH}/{id}`,
      description: 'One registration',
      handler: (request) =>
        show(registrations.get(serviceOf(request), request.params.id as string)),
    }),
    v2Route({
      method: 'DELETE',
      path: `${PATH}/{id}`,
      description: 'Removes a registration',
      async handler(request, h) {
        await registrations.remove(serviceOf(request), request.params.id as string);
        return noContent(h);
      },
    }),
  ];
}

/** NGSI v2 has room for one provider, so of a v1 registration with several it shows the first. */
function registrationJson(registration: Registration, status: string): object {
  const { id, description, expiresAt, sources } = registration;
  const { entities, attributes, target, isLegacy, mode = 'all' } = sources[0]!;
  return {
    id,
    description,
    dataProvided: { entities, attrs: attributes.map(({ name }) => name) },
    provider: {
      http: { url: target.shown.url },
      supportedForwardingMode: mode,
      legacyForwarding: isLegacy,
    },
    expires: timeJson(expiresAt),
    status,
  };
}
