import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { ContextHistory, Selection } from '../../../context/history/history.js';
import { type Aggregate, AGGREGATES } from '../../../context/history/summaries.js';
import { jsonArrayStream } from '../../../http/json-stream.js';
import { oneOf, parsedBy, strictQuery } from '../../../http/schemas.js';
import { MAX_TIME } from '../../../support/dates.js';
import { InputError } from '../../../support/errors.js';
import { scopeOf, tenantAction } from '../../common/fiware-request.js';
import { splitList, storedName } from '../../common/history-query.js';
import { INSTANT_FORMS, parseInstant } from '../instants.js';
import { inSlices, pauseFor } from '../pacing.js';
import { CATALOG_KEYS, catalogOf } from './catalog.js';
import { pointsOf } from './points.js';

interface Query {
  type?: string;
  id?: string;
  attrs?: string;
  from?: number;
  to?: number;
  every?: number;
  agg?: Aggregate | 'raw';
  only?: (typeof CATALOG_KEYS)[number];
}

// A picker with nothing in it sends its parameter empty.
const names = (what: string): Joi.Schema =>
  Joi.string().empty('').description(`${what}, with commas; all by default`);

const SELECTION = {
  type: names('Entity types'),
  id: names('Entity ids'),
  attrs: names('Attributes'),
};

const instant = parsedBy((text) => {
  const time = parseInstant(text);
  if (time === undefined) throw new InputError(`must be ${INSTANT_FORMS}`);
  return time;
})
  .empty('')
  .description('Milliseconds or ISO 8601; inclusive');

/** Flat JSON for Grafana's Infinity data source. */
export const grafanaRoutes = (history: ContextHistory): ServerRoute[] => [
  {
    method: 'GET',
    path: '/grafana/series',
    options: {
      description: 'Samples or their aggregates, as points by time',
      validate: {
        query: strictQuery({
          ...SELECTION,
          from: instant,
          to: instant,
          every: Joi.number()
            .integer()
            .min(1)
            .max(MAX_TIME)
            .empty('')
            .description("An aggregate's period, in milliseconds"),
          agg: oneOf('raw', ...AGGREGATES)
            .empty('')
            .description('By default raw, or avg with every'),
        }),
      },
      plugins: { enforcer: tenantAction('read') },
    },
    async handler(request, h) {
      const { from, to, every, agg = every ? 'avg' : 'raw' } = request.query as Query;
      if ((from ?? -Infinity) > (to ?? Infinity)) throw new InputError('"from" is after "to"');
      const method = agg === 'raw' ? undefined : agg;
      const query = { selection: selectionOf(request), from, to, method, everyMs: every };
      const points = await pointsOf(history, query, pauseFor(request));
      return h.response(jsonArrayStream(inSlices(points))).type('application/json');
    },
  },
  {
    method: 'GET',
    path: '/grafana/catalog',
    options: {
      description: 'The types, entities and attributes that have a history',
      validate: {
        query: strictQuery({
          ...SELECTION,
          only: oneOf(...CATALOG_KEYS)
            .empty('')
            .description('Gives each value of this key once, for a picker'),
        }),
      },
      plugins: { enforcer: tenantAction('read') },
    },
    handler(request, h) {
      const entries = catalogOf(
        history.series(selectionOf(request)),
        (request.query as Query).only,
      );
      return h.response(jsonArrayStream(entries)).type('application/json');
    },
  },
];

function selectionOf(request: Request): Selection {
  const { type, id, attrs } = request.query as Query;
  return {
    scope: scopeOf(request),
    types: listOf(type),
    ids: listOf(id),
    attributes: listOf(attrs),
  };
}

/** A name may itself hold a comma, so the whole text is tried too. */
function listOf(text: string | undefined): string[] | undefined {
  if (text === undefined) return undefined;
  return [...new Set([text, ...splitList(text)].map(storedName))];
}
