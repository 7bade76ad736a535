import Joi from 'joi';
import { type Unit, UNITS } from '../../context/history/periods.js';
import { dateBound, MAX_PAGE, oneOf, splitList, wholeNumber } from '../common/history-query.js';

const METHODS = ['max', 'min', 'sum', 'sum2', 'occur'] as const;
const RAW_KEYS = ['lastN', 'hLimit', 'hOffset', 'filetype'];

export type Method = (typeof METHODS)[number];
export type Resolution = Exclude<Unit, 'year'>;

export interface Query {
  dateFrom?: number;
  dateTo?: number;
  lastN?: number;
  hLimit?: number;
  hOffset?: number;
  filetype?: 'csv';
  count?: boolean;
  aggrMethod?: Method[];
  aggrPeriod?: Resolution;
}

const pageSize = wholeNumber.max(MAX_PAGE).custom((size: number) => size || MAX_PAGE);

const methods = Joi.string()
  .lowercase()
  .empty('')
  .custom((text: string, helpers) => {
    const words = splitList(text).flatMap((word) => (word === 'all' ? METHODS : [word]));
    const known = METHODS.filter((method) => words.includes(method));
    if (known.length > 0 && known.length === new Set(words).size) return known;
    return helpers.message({ custom: `{{#label}} must be all, or some of ${METHODS.join(', ')}` });
  });

export const querySchema = Joi.object({
  dateFrom: dateBound,
  dateTo: dateBound,
  lastN: pageSize.description('The newest so many; 0 is a full page'),
  hLimit: pageSize.description('The size of the page; 0 is a full one'),
  hOffset: wholeNumber.description('Where the page starts, from 0'),
  filetype: oneOf(['csv']),
  count: Joi.boolean().empty('').description('Adds Fiware-Total-Count'),
  aggrMethod: methods.description(`A comma list of ${METHODS.join(', ')}; or all`),
  aggrPeriod: oneOf(UNITS.slice(1)),
})
  .or('lastN', 'hLimit', 'filetype', 'aggrMethod')
  .with('aggrMethod', 'aggrPeriod')
  .with('aggrPeriod', 'aggrMethod')
  .without('aggrMethod', RAW_KEYS)
  .messages({
    'object.missing': 'The query needs lastN, hLimit, filetype, or aggrMethod and aggrPeriod',
  });
