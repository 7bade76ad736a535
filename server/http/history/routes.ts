import type { Lifecycle, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { readable } from '../../enforcer/access.js';
import { deviceAction, LIST_ACTION } from '../../enforcer/action.js';
import type { History, Sensor } from '../../fleet/history/history.js';
import { mapRows } from '../../fleet/history/rows.js';
import { homardDate, isoMilliseconds, TimeZone } from '../../support/dates.js';
import type { ResourcePath } from '../../support/values.js';
import { jsonBody } from '../json-body.js';
import { endpointParam, idSchema } from '../schemas.js';
import { type Answer, send, seriesAnswer, tableAnswer } from './answers.js';
import { type Query, querySchema, toSeriesQuery } from './query.js';
import { redirectClientNamedEvents, SENSOR_OF_WORD } from './sensor-words.js';

export interface HistoryRouteOptions {
  history: History;
  /** The IANA zone in which dates are printed, and read where they have no offset. */
  timeZone: string;
}

interface Context {
  history: History;
  zone: TimeZone;
}

interface Params {
  ep: string;
  objectId: number;
  instanceId: number;
  resourceId: number;
}

/** A GET route about one client. */
interface Reading {
  path: string;
  description: string;
  takes: readonly (keyof Query)[];
  params?: Joi.SchemaMap;
  beforeValidation?: Lifecycle.Method;
  answer(params: Params, query: Query): Promise<Answer>;
}

const ROW_OPTIONS = ['from', 'to', 'limit', 'page', 'order', 'dateFormat', 'format'] as const;
const SERIES_OPTIONS = [...ROW_OPTIONS, 'every', 'agg'] as const;
const MAX_DISPLAY_NAME_LENGTH = 255;

export function historyRoutes({ history, timeZone }: HistoryRouteOptions): ServerRoute[] {
  const context = { history, zone: new TimeZone(timeZone) };
  const readings = [
    climate(context),
    ...[...SENSOR_OF_WORD].map(([word, sensor]) => sensorSeries(context, word, sensor)),
    resourceSeries(context),
    events(context),
    eventCounts(context),
  ];
  return [
    listClients(context),
    nameClient(context),
    ...readings.map((reading) => toRoute(context, reading)),
  ];
}

const listClients = ({ history, zone }: Context): ServerRoute => ({
  method: 'GET',
  path: '/api/hist',
  options: {
    description: 'Every client ever seen, with its display name',
    validate: { query: querySchema(['format'], zone) },
    plugins: { enforcer: LIST_ACTION },
  },
  async handler(request, h) {
    // Judged before the first byte, so that a decision point that fails midway gives a 503.
    const chunks = [];
    for await (const chunk of history.clients()) {
      chunks.push(await readable(request, chunk, ({ endpoint }) => endpoint));
    }
    const rows = mapRows(chunks, (one) => ({ name: one.endpoint, cn: one.displayName }));
    return send(h, tableAnswer(request.query, ['name', 'cn'], rows));
  },
});

const nameClient = ({ history, zone }: Context): ServerRoute => ({
  method: 'PUT',
  path: '/api/hist/{ep}',
  options: {
    description: 'Sets the display name of a client',
    ...jsonBody(
      Joi.object({ cn: Joi.string().trim().max(MAX_DISPLAY_NAME_LENGTH).required() }).required(),
    ),
    validate: { params: Joi.object({ ep: endpointParam }), query: querySchema([], zone) },
    plugins: { enforcer: deviceAction('write') },
  },
  async handler({ params, payload }) {
    const { ep } = params as { ep: string };
    const { cn } = payload as { cn: string };
    await history.setDisplayName(ep, cn);
    return { name: ep, cn };
  },
});

const climate = ({ history, zone }: Context): Reading => ({
  path: '/api/hist/{ep}',
  description: 'Temperature and humidity, a row for each moment at which either was reported',
  takes: [...SERIES_OPTIONS, 'instance'],
  async answer({ ep }, query) {
    const paths = [
      await history.sensorPath(ep, 'temperature', query.instance),
      await history.sensorPath(ep, 'humidity', query.instance),
    ];
    const moments = await history.moments(ep, paths, toSeriesQuery(query, zone));
    const printDate = datePrinter(query, zone);
    const rows = mapRows(moments, ({ time, values: [temperature, humidity] }) => ({
      eid: ep,
      temperature,
      humidity,
      date: printDate(time),
    }));
    return tableAnswer(query, ['eid', 'temperature', 'humidity', 'date'], rows);
  },
});

const sensorSeries = (context: Context, word: string, sensor: Sensor): Reading => ({
  path: `/api/hist/{ep}/${word}`,
  description: `The ${sensor} values of a client, with their dates`,
  takes: [...SERIES_OPTIONS, 'instance'],
  answer: async ({ ep }, query) =>
    series(context, ep, await context.history.sensorPath(ep, sensor, query.instance), query),
});

const resourceSeries = (context: Context): Reading => ({
  path: '/api/hist/{ep}/{objectId}/{instanceId}/{resourceId}',
  description: 'The values of any resource, with their dates',
  takes: SERIES_OPTIONS,
  params: { objectId: idSchema, instanceId: idSchema, resourceId: idSchema },
  answer: ({ ep, objectId, instanceId, resourceId }, query) =>
    series(context, ep, [objectId, instanceId, resourceId], query),
});

const events = ({ history, zone }: Context): Reading => ({
  path: '/api/hist/events/{ep}',
  description: 'The registrations, updates, deregistrations and other events of a client',
  takes: ROW_OPTIONS,
  beforeValidation: redirectClientNamedEvents(history),
  async answer({ ep }, query) {
    const printDate = datePrinter(query, zone);
    const rows = mapRows(
      await history.events(ep, toSeriesQuery(query, zone)),
      ({ event, time, reason }) => ({ name: ep, event, ts: printDate(time), reason }),
    );
    return tableAnswer(query, ['name', 'event', 'ts', 'reason'], rows);
  },
});

const eventCounts = ({ history }: Context): Reading => ({
  path: '/api/hist/events/recount/{ep}',
  description: 'How often each event of a client has occurred',
  takes: ['from', 'to', 'format'],
  async answer({ ep }, query) {
    const counts = await history.countEvents(ep, query);
    const rows = mapRows([counts], ({ event, count }) => ({ count, event }));
    return tableAnswer(query, ['count', 'event'], rows);
  },
});

function toRoute({ zone }: Context, reading: Reading): ServerRoute {
  const { path, description, takes, params, beforeValidation } = reading;
  return {
    method: 'GET',
    path,
    options: {
      description,
      validate: {
        params: Joi.object({ ep: endpointParam, ...params }),
        query: querySchema(takes, zone),
      },
      ext: beforeValidation ? { onPostAuth: { method: beforeValidation } } : {},
      plugins: { enforcer: deviceAction('read') },
    },
    handler: async (request, h) =>
      send(h, await reading.answer(request.params as unknown as Params, request.query)),
  };
}

async function series(
  { history, zone }: Context,
  endpoint: string,
  path: ResourcePath,
  query: Query,
): Promise<Answer> {
  const points = await history.series(endpoint, path, toSeriesQuery(query, zone));
  return seriesAnswer(query, points, datePrinter(query, zone));
}

function datePrinter({ dateFormat }: Query, zone: TimeZone): (time: number) => string {
  return dateFormat === 'iso' ? isoMilliseconds : (time) => homardDate(time, zone);
}
