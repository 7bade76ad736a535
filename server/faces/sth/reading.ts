import type { Request, ResponseObject, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Column, ContextHistory } from '../../context/history/history.js';
import { V1_OK } from '../../context/ngsi/v1-elements.js';
import { type Answer, send } from '../../http/history/answers.js';
import { scopeOf, tenantAction } from '../common/fiware-request.js';
import { storedName } from '../common/history-query.js';
import { aggregatedJson, wholePeriods } from './aggregated.js';
import { type Query, querySchema } from './query.js';
import { rawCsv, rawJson, rawSamples } from './raw.js';

export const ENTITIES_PATH = '/STH/v1/contextEntities';
export const V2_PATH = '/STH/v2/entities/{id}/attrs/{attr}';

type Target = Record<'type' | 'id' | 'attr', string>;

/** The text before the list of values, and after it. */
type Frame = (target: Target) => [before: string, after: string];

const json = JSON.stringify;

const v1Frame: Frame = ({ type, id, attr }) => [
  `{"contextResponses":[{"contextElement":{"id":${json(id)},"type":${json(type)},` +
    `"isPattern":false,"attributes":[{"name":${json(attr)},"values":`,
  `}]},"statusCode":${json(V1_OK)}}]}`,
];

const v2Frame: Frame = () => ['{"type":"StructuredValue","value":', '}'];

export function readingRoutes(history: ContextHistory): ServerRoute[] {
  const route = (path: string, query: Joi.ObjectSchema, frame: Frame): ServerRoute => ({
    method: 'GET',
    path,
    options: {
      description: 'The samples of an attribute, raw or aggregated',
      validate: { query },
      plugins: { enforcer: tenantAction('read') },
    },
    handler: (request, h) => read(history, frame, request, h),
  });
  return [
    route(`${ENTITIES_PATH}/type/{type}/id/{id}/attributes/{attr}`, querySchema, v1Frame),
    route(V2_PATH, querySchema.keys({ type: Joi.string().required() }), v2Frame),
  ];
}

async function read(
  history: ContextHistory,
  frame: Frame,
  request: Request,
  h: ResponseToolkit,
): Promise<ResponseObject> {
  const query = request.query as Query;
  const { dateFrom: from, dateTo: to, aggrMethod, aggrPeriod, filetype } = query;
  const target = targetOf(request);
  const column = await columnOf(history, request, target);
  const range = aggrPeriod ? wholePeriods({ from, to }, aggrPeriod) : { from, to };
  const count = query.count ? await history.count(column, range) : undefined;

  const asJson = (values: AsyncGenerator<string>): Answer => {
    return { type: 'application/json', pieces: framed(frame(target), values) };
  };
  let response: ResponseObject;
  if (aggrMethod && aggrPeriod) {
    const samples = history.samples(column, range);
    response = await send(h, asJson(aggregatedJson(samples, aggrMethod, aggrPeriod)));
  } else if (filetype) {
    const pieces = rawCsv(rawSamples(history, column, query));
    response = await send(h, { type: 'text/csv', pieces });
    response.header('Content-Disposition', `attachment; filename="${fileName(target)}"`);
  } else {
    response = await send(h, asJson(rawJson(rawSamples(history, column, query))));
  }
  return count === undefined ? response : response.header('Fiware-Total-Count', String(count));
}

function targetOf({ params, query }: Request): Target {
  const { type, id, attr } = { ...query, ...params } as Target;
  return { type: storedName(type), id: storedName(id), attr: storedName(attr) };
}

async function columnOf(
  history: ContextHistory,
  request: Request,
  { type, id, attr }: Target,
): Promise<Column> {
  const selection = { scope: scopeOf(request), types: [type], ids: [id], attributes: [attr] };
  for await (const { columns } of history.entities(selection)) return columns[0]!;
  return { name: attr, series: [] };
}

async function* framed(
  [before, after]: ReturnType<Frame>,
  values: AsyncGenerator<string>,
): AsyncGenerator<string> {
  yield before;
  yield* values;
  yield after;
}

const fileName = ({ id, attr }: Target): string =>
  `${`${id}-${attr}`.replace(/[^\w-]/g, '_').slice(0, 200)}.csv`;
