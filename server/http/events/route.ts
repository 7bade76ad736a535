import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { LIST_ACTION } from '../../enforcer/action.js';
import { EVENT_KINDS, type FleetEvent, type FleetEvents } from '../../fleet/events/fleet-events.js';
import { MAX_ENDPOINT_LENGTH } from '../../lwm2m/gate.js';
import { InputError } from '../../support/errors.js';
import { isGlob, matchesGlob } from '../../support/glob.js';
import { strictQuery } from '../schemas.js';
import type { Source, Streams } from './streams.js';

const MAX_NAMES = 100;
const MAX_GLOBS = 10;

interface Filters {
  endpoint?: string[];
  kind?: string[];
}

export const eventsRoute = (events: FleetEvents, streams: Streams): ServerRoute => ({
  method: 'GET',
  path: '/api/events',
  options: {
    description: 'Registrations, values and outcomes as they are stored, as server-sent events',
    app: { produces: 'text/event-stream' },
    validate: {
      query: strictQuery({
        endpoint: Joi.array()
          .single()
          .max(MAX_NAMES)
          .items(Joi.string().max(MAX_ENDPOINT_LENGTH))
          .description('A name, or a glob with * and ?; may be repeated'),
        kind: Joi.array()
          .single()
          .items(Joi.string())
          .description(`Some of ${EVENT_KINDS.join(', ')}, with commas or repeated`),
      }),
    },
    plugins: { enforcer: LIST_ACTION },
  },
  async handler(request, h) {
    const { endpoint, kind } = request.query as Filters;
    const [kinds, fits] = [kindsOf(kind), matcherOf(endpoint)];
    const isWanted = (event: FleetEvent): boolean => kinds.has(event.kind) && fits(event.endpoint);
    const source: Source = (send) => events.listen((all) => send(all.filter(isWanted)));
    const response = streams.open(request, h, source);
    await events.caughtUp();
    return response;
  },
});

function kindsOf(given: readonly string[] = EVENT_KINDS): Set<string> {
  const kinds = given.flatMap((list) => list.split(',')).map((one) => one.trim().toLowerCase());
  if (kinds.every((kind) => EVENT_KINDS.some((known) => known === kind))) return new Set(kinds);
  throw new InputError(`"kind" may hold only ${EVENT_KINDS.join(', ')}`);
}

function matcherOf(patterns: readonly string[] = ['*']): (endpoint: string) => boolean {
  const names = new Set(patterns);
  const globs = patterns.filter(isGlob);
  if (globs.length > MAX_GLOBS) throw new InputError(`"endpoint" may hold ${MAX_GLOBS} globs`);
  return (name) => names.has(name) || globs.some((glob) => matchesGlob(glob, name));
}
