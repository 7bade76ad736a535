import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { readEntity } from '../../../context/ngsi/v2-reader.js';
import type { Place } from '../../../context/tenancy.js';
import { callerOf } from '../../../enforcer/access.js';
import { placeOf } from '../../common/fiware-request.js';
import { tryRule } from '../engine/trial.js';
import type { RuleEvent } from '../events/event.js';
import { compileRule } from '../rules/compiled.js';
import { readName, readPlainRule } from '../rules/plain.js';
import { accountOf } from '../rules/rule.js';
import { readVisualRule } from '../rules/visual.js';
import { flatOf, noticeOf } from './events.js';
import { perseoRoute, type RouteParts } from './route.js';
import { warningOf } from './shown.js';

const MAX_EVENTS = 100;

const EVENT = Joi.object().description('A normalized NGSI v2 entity, or a flat event');
const BODY = Joi.object({
  rule: Joi.object().required().description('A plain or a visual rule'),
  event: EVENT,
  events: Joi.array().items(EVENT).min(1).max(MAX_EVENTS),
})
  .xor('event', 'events')
  .required();

interface Body {
  rule: JsonObject;
  event?: JsonObject;
  events?: JsonObject[];
}

function sampleOf(place: Place, fields: JsonObject): RuleEvent {
  const isEntity =
    typeof fields.id === 'string' &&
    Object.entries(fields).every(
      ([key, value]) => key === 'id' || key === 'type' || (isObject(value) && 'value' in value),
    );
  if (isEntity) return noticeOf(place, readEntity(fields, { isTrusted: true }));
  return flatOf(place, fields);
}

export function trialRoute(parts: RouteParts): ServerRoute {
  const { book, actions, zone, clock } = parts;
  return perseoRoute({
    ...{ method: 'POST', path: '/try', access: 'read', body: BODY },
    description: 'Tells what a rule would do with sample events; stores and sends nothing',
    async handler(request) {
      const { rule: given, event, events = [event!] } = request.payload as Body;
      const [place, now] = [placeOf(request), clock.now()];
      const read = 'cards' in given ? readVisualRule : readPlainRule;
      const definition = read(given, { actions, before: book.find(place, readName(given.name)) });
      const account = accountOf(callerOf(request));
      const rule = { ...definition, ...place, id: '', rank: 0, account, savedAt: now };
      const samples = events.map((fields) => sampleOf(place, fields));
      const compiled = compileRule(rule, actions);
      const firings = await tryRule(compiled, samples, { actions, zone, now });
      return { data: { fires: firings.length > 0, firings, warning: warningOf(compiled, parts) } };
    },
  });
}
