import type { Request } from '@hapi/hapi';
import Joi from 'joi';
import { NamedError } from '../../context/errors.js';
import type { ContextHistory, Selection } from '../../context/history/history.js';
import { type Unit, UNITS } from '../../context/history/periods.js';
import { type Aggregate, AGGREGATES } from '../../context/history/summaries.js';
import type { Scope } from '../../context/tenancy.js';
import { ConflictError } from '../../support/errors.js';
import {
  dateBound,
  MAX_PAGE,
  oneOf,
  splitList,
  storedName,
  wholeNumber,
} from '../common/history-query.js';

export interface Query {
  type?: string[];
  id?: string[];
  attrs?: string[];
  idPattern?: string;
  fromDate?: number;
  toDate?: number;
  lastN?: number;
  limit: number;
  offset: number;
  aggrMethod?: Aggregate;
  aggrPeriod?: Unit;
}

const names = Joi.string()
  .empty('')
  .custom((text: string) => splitList(text).map(storedName))
  .description('A comma list');

export const removalSchema = Joi.object({
  type: names,
  // An empty bound is mostly a variable that was not set, and would remove too much.
  fromDate: dateBound.empty(),
  toDate: dateBound.empty(),
}).messages({ 'object.unknown': '{{#label}} is not supported here' });

export const listSchema = removalSchema.keys({
  id: names,
  fromDate: dateBound,
  toDate: dateBound,
  attrs: names,
  idPattern: Joi.string().empty('').description('A regular expression, unanchored'),
  limit: wholeNumber
    .min(1)
    .custom((limit: number) => Math.min(limit, MAX_PAGE))
    .default(MAX_PAGE)
    .description(`The most rows of the answer; more than ${MAX_PAGE} counts as that`),
  offset: wholeNumber.default(0),
});

export const querySchema = listSchema
  .keys({
    lastN: wholeNumber.min(1).description('The newest so many rows of each entity'),
    aggrMethod: oneOf(AGGREGATES),
    aggrPeriod: oneOf(UNITS),
  })
  .with('aggrPeriod', 'aggrMethod');

/** As one of the schemas above has left it. */
export const queryOf = ({ query }: Request): Query => query as unknown as Query;

export const noRecords = (why = ''): NamedError =>
  new NamedError(404, 'NotFound', `No records were found for such query.${why && ` ${why}`}`);

/** What the path and the query both allow. Where the path has an id, it is of one type. */
export async function selectionOf(
  history: ContextHistory,
  request: Request,
  scope: Scope,
): Promise<Selection> {
  const query = queryOf(request);
  const params = request.params as Partial<Record<string, string>>;
  const selection = {
    scope,
    types: narrowed(query.type, params.type),
    ids: narrowed(query.id, params.id),
    attributes: narrowed(query.attrs, params.attr),
    idPattern: query.idPattern,
  };
  if (params.id === undefined || selection.types?.length === 1) return selection;
  const types = await history.types({ ...selection, attributes: undefined });
  if (types.length <= 1) return { ...selection, types };
  throw new ConflictError(
    `The id ${params.id} has several types (${types.slice(0, 10).join(', ')}): choose one with "type"`,
  );
}

function narrowed(list: string[] | undefined, inPath: string | undefined): string[] | undefined {
  if (inPath === undefined) return list;
  const name = storedName(inPath);
  return !list || list.includes(name) ? [name] : [];
}
