// Registrations, and their discovery.
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { type Interest, offerJson } from '../../../context/availability/offers.js';
import { checkedName } from '../../../context/ngsi/syntax.js';
import { isV2Url, type SourceSettings } from '../../../context/registrations/record.js';
import { compileSelectors } from '../../../context/selector.js';
import type { ContextServices } from '../../../context/services.js';
import type { Clock } from '../../../support/clock.js';
import { causeOf, placeOf, scopeOf } from '../../common/fiware-request.js';
import {
  ENTITY_IDS,
  type EntityId,
  listOf,
  namesOf,
  NOT_A_DOMAIN,
  QUERY,
  type QueryBody,
  selectorsOf,
} from './bodies.js';
import { DEFAULT_DURATION, DURATION, durationMs } from './duration.js';
import { listResponse, search } from './lists.js';
import { counted, PAGE, pageOf, wantsCount } from './parameters.js';
import { LIST, searchOfType } from './queries.js';
import { type V1Route, v1Routes } from './route.js';
import { notFound } from './status.js';

interface ContextRegistration {
  entities: EntityId[];
  attributes?: { name: string; type?: string }[];
  providingApplication: string;
}

interface RegisterBody {
  contextRegistrations: ContextRegistration[];
  duration?: string;
  registrationId?: string;
}

const CONTEXT_REGISTRATION = Joi.object({
  entities: ENTITY_IDS.required(),
  attributes: listOf(
    Joi.object({
      name: Joi.string().required(),
      type: Joi.string().allow(''),
      isDomain: NOT_A_DOMAIN,
    }),
  ),
  providingApplication: Joi.string().required(),
});

const REGISTER = Joi.object({
  contextRegistrations: listOf(CONTEXT_REGISTRATION).required(),
  duration: DURATION,
  registrationId: Joi.string().allow('').description('Of the registration that this one replaces'),
}).required();

export function registryRoutes(context: ContextServices, clock: Clock): ServerRoute[] {
  const { registrations } = context;

  function discover(request: Request, interest: Interest) {
    // A bad pattern is refused even where no registration is compared with it.
    compileSelectors(interest.entities);
    const matches = registrations.matching(
      scopeOf(request),
      interest.entities,
      interest.attributes,
    );
    return {
      contextRegistrationResponses: pageOf(request, matches).map(({ source }) =>
        offerJson(source, interest),
      ),
      ...(wantsCount(request) && { errorCode: counted(matches.length) }),
    };
  }

  const ofType = (path: string, description: string): V1Route => ({
    method: 'GET',
    paths: [`/registry/contextEntityTypes/${path}`],
    description,
    query: LIST,
    async handler(request, h) {
      const { selectors, attributes } = searchOfType(request);
      const offers = discover(request, { entities: selectors, attributes });
      const { entities } = await search(context, request, {
        selectors,
        attributes,
        skipProviders: true,
      });
      if (offers.contextRegistrationResponses.length + entities.length === 0) throw notFound();
      return listResponse(request, h, entities, offers);
    },
  });

  return v1Routes(
    {
      method: 'POST',
      paths: ['/registry/registerContext'],
      description: 'Registers providers, or replaces a registration',
      body: REGISTER,
      async handler(request) {
        const body = request.payload as RegisterBody;
        const { duration = DEFAULT_DURATION, registrationId } = body;
        const sources = body.contextRegistrations.map(sourceOf);
        const settings = { sources, expiresAt: clock.now() + durationMs(duration) };
        const [place, cause] = [placeOf(request), causeOf(request)];
        const { id } = await (registrationId
          ? registrations.replace(place.service, registrationId, settings, cause)
          : registrations.create(place, settings, cause));
        return { duration, registrationId: id };
      },
    },
    {
      method: 'POST',
      paths: ['/registry/discoverContextAvailability'],
      description: 'The registrations that match the body',
      access: 'read',
      query: PAGE,
      body: QUERY,
      handler(request) {
        const { entities, attributes } = request.payload as QueryBody;
        const interest = { entities: selectorsOf(entities), attributes: namesOf(attributes) };
        const offers = discover(request, interest);
        if (offers.contextRegistrationResponses.length === 0) throw notFound();
        return offers;
      },
    },
    ofType('{type}', 'The registrations and the stored entities of a type'),
    ofType('{type}/attributes/{name}', 'The registrations and the stored values of an attribute'),
  );
}

function sourceOf(given: ContextRegistration): SourceSettings {
  const { entities, attributes = [], providingApplication: url } = given;
  return {
    entities: selectorsOf(entities),
    attributes: attributes.map(({ name, type }) => ({
      name: checkedName(name, 'attribute name'),
      ...(type && { type: checkedName(type, 'attribute type') }),
    })),
    url,
    isLegacy: !isV2Url(url),
  };
}
