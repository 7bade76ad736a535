import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Fleet } from '../../fleet/fleet.js';
import { excerpt } from '../../lwm2m/codecs/codec.js';
import { parsePath, type Path } from '../../lwm2m/path.js';
import { compositeTarget, type Target } from '../../lwm2m/target.js';
import { InputError } from '../../support/errors.js';
import { deviceRoutes } from './device-route.js';
import { endObservation } from './observers.js';
import { registeredModel } from './operations.js';
import { type RequestQuery, requestQuery, submit, VALUE_KEYS } from './submit.js';
import { type GivenValue, MAX_VALUES, readingsOf, VALUE_FIELDS } from './written-values.js';

interface NamedPaths {
  paths?: string[];
}

type GivenValues = Record<string, unknown> | (GivenValue & { path: string })[];

const PATHS = {
  paths: Joi.array().single().items(Joi.string()).description('Such as /3/0/9,/1/0/1'),
};

const pathsQuery = (more?: Joi.SchemaMap): Joi.ObjectSchema =>
  requestQuery({ ...PATHS, ...more }).rename('path', 'paths');

const valuesSchema = Joi.alternatives().conditional(Joi.array(), {
  then: Joi.array()
    .min(1)
    .max(MAX_VALUES)
    .items(Joi.object({ path: Joi.string().required(), ...VALUE_FIELDS }).rename('url', 'path')),
  otherwise: Joi.object().min(1).max(MAX_VALUES),
});

export const compositeRoutes = (fleet: Fleet): ServerRoute[] => [
  ...deviceRoutes<RequestQuery & NamedPaths>({
    method: 'GET',
    template: '/{ep}/composite',
    description: 'Reads several paths in one request',
    query: pathsQuery(VALUE_KEYS),
    handle(call) {
      const { paths } = targetOf(call);
      return submit(fleet, call, { kind: 'read-composite', paths, format: call.query.format });
    },
  }),

  ...deviceRoutes<RequestQuery, GivenValues | { values: GivenValues }>({
    method: 'PUT',
    template: '/{ep}/composite',
    description: 'Writes resources of several objects in one request, all or none',
    query: requestQuery(VALUE_KEYS),
    body: Joi.alternatives()
      .conditional(Joi.object({ values: Joi.exist() }).unknown(), {
        then: Joi.object({ values: valuesSchema }),
        otherwise: valuesSchema,
      })
      .required(),
    handle(call) {
      const { endpoint, body, query } = call;
      const given = (!Array.isArray(body) && 'values' in body ? body.values : body) as GivenValues;
      const list = Array.isArray(given)
        ? given
        : Object.entries(given).map(([path, value]) => ({ path, value }));
      const values = list.map((one) => ({ ...one, path: pathIn(one.path, 3) }));
      const readings = readingsOf(registeredModel(fleet, endpoint), values);
      return submit(fleet, call, { kind: 'write-composite', readings, format: query.format });
    },
  }),

  ...deviceRoutes<RequestQuery & NamedPaths, NamedPaths | undefined>({
    method: 'POST',
    template: '/{ep}/composite/observe',
    description: 'Observes several paths as one; a callback gets each notification',
    query: pathsQuery(VALUE_KEYS),
    body: Joi.object(PATHS),
    handle(call) {
      const target = targetOf(call).key;
      return submit(fleet, call, { kind: 'observe-composite', target, format: call.query.format });
    },
  }),

  ...deviceRoutes<RequestQuery & NamedPaths, NamedPaths | undefined>({
    method: 'DELETE',
    template: '/{ep}/composite/observe',
    description: 'Cancels the observation of these paths',
    query: pathsQuery(),
    body: Joi.object(PATHS),
    handle: (call) =>
      endObservation(fleet, call, targetOf(call), fleet.clients.isRegistered(call.endpoint)),
  }),
];

function targetOf({ query, body }: { query: NamedPaths; body?: NamedPaths | null }): Target {
  const given = [...(query.paths ?? []), ...(body?.paths ?? [])];
  const texts = given.flatMap((text) => text.split(/[\s,;]+/)).filter(Boolean);
  if (texts.length === 0) throw new InputError('"paths" is required, such as /3/0/9,/1/0/1');
  if (texts.length > MAX_VALUES) throw new InputError(`"paths" may name ${MAX_VALUES} paths`);
  return compositeTarget(texts.map((text) => pathIn(text, 0)));
}

function pathIn(text: string, leastDepth: number): Path {
  const path = parsePath(text.trim());
  if (path && path.length >= leastDepth) return path;
  const kind = leastDepth > 0 ? 'the path of a resource' : 'a path';
  throw new InputError(`${excerpt(text)} is not ${kind}, such as /3/0/9`);
}
