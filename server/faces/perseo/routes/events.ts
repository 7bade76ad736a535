import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Json } from '../../../../db/context-records.js';
import { readNotification } from '../../../context/ngsi/notification.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { DEFAULT_TYPE, type GivenEntity } from '../../../context/ngsi/v2-reader.js';
import { MAX_BATCH_ENTITIES } from '../../../context/operations/update.js';
import { parseService, parseServicePath, type Place } from '../../../context/tenancy.js';
import { checkAttributeCount } from '../../../context/transaction.js';
import { authorize } from '../../../enforcer/access.js';
import { onService } from '../../../enforcer/action.js';
import { InputError } from '../../../support/errors.js';
import { causeOf, headerOf, notifiedPlaces } from '../../common/fiware-request.js';
import type { RuleEvent } from '../events/event.js';
import { CORE_PATH, perseoRoute, type RouteParts } from './route.js';

/** Entities times rules can be seconds of work, during which no device would be answered. */
const COMMIT_AFTER_MS = 50;

export function noticeOf(
  place: Place,
  { id, type = DEFAULT_TYPE, attributes }: GivenEntity,
): RuleEvent {
  checkAttributeCount(attributes);
  return { kind: 'notice', ...place, entity: { id, type, attributes } };
}

export function flatOf(place: Place, fields: JsonObject): RuleEvent {
  return { kind: 'flat', ...place, fields: fields as Record<string, Json> };
}

function readNotices(request: Request): RuleEvent[] {
  if (/values$/i.test(headerOf(request, 'ngsiv2-attrsformat') ?? '')) {
    throw new InputError('The subscription must have the attrsFormat normalized or legacy');
  }
  const entities = readNotification(request.payload);
  if (entities.length > MAX_BATCH_ENTITIES) {
    throw new InputError(`A notification may have ${MAX_BATCH_ENTITIES} entities`);
  }
  const places = notifiedPlaces(request, entities.length);
  return entities.map((entity, index) => noticeOf(places[index]!, entity));
}

/** The headers say where it belongs, or else its own fields. */
function placeOfFlat(request: Request, fields: JsonObject): Place {
  const given = (header: string, field: string): string | undefined =>
    headerOf(request, header) ?? (typeof fields[field] === 'string' ? fields[field] : undefined);
  return {
    service: parseService(given('fiware-service', 'service')),
    servicePath: parseServicePath(given('fiware-servicepath', 'subservice')),
  };
}

export function eventRoutes({ broker, engine }: RouteParts): ServerRoute[] {
  async function take(request: Request, events: RuleEvent[]): Promise<{ data: object }> {
    for (let taken = 0; ; await nextTurn()) {
      const transaction = broker.begin(causeOf(request));
      const end = performance.now() + COMMIT_AFTER_MS;
      while (taken < events.length) {
        engine.take(events[taken++]!, transaction);
        if (performance.now() >= end) break;
      }
      await transaction.commit();
      if (taken === events.length) return { data: [] };
    }
  }
  return [
    perseoRoute({
      ...{ method: 'POST', path: '/notices', access: 'write', app: { takesNotifications: true } },
      description: "Gives the rules an event for each entity of another broker's notification",
      body: Joi.any().description('A normalized NGSI v2 notification, or one of v1'),
      handler: (request) => take(request, readNotices(request)),
    }),
    perseoRoute({
      ...{ method: 'POST', path: `${CORE_PATH}/events`, access: 'write' },
      description: 'Gives the rules one flat event, as it is',
      body: Joi.any().description('The fields of the event, as an object'),
      async handler(request) {
        const fields: unknown = request.payload;
        if (!isObject(fields)) throw new InputError('An event must be a JSON object');
        const place = placeOfFlat(request, fields);
        await authorize(request, onService(place.service, 'write'));
        return take(request, [flatOf(place, fields)]);
      },
    }),
  ];
}
