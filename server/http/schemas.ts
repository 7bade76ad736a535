import Joi from 'joi';
import { MAX_ID } from '../lwm2m/path.js';
import { InputError } from '../support/errors.js';

const MAX_TEXT_LENGTH = 100;

export const endpointParam = Joi.string().required().description('The endpoint name');

export const idSchema = Joi.number().integer().min(0).max(MAX_ID);

export const PAGING = {
  limit: Joi.number().integer().min(1).description('Rows in a page; without it, every row comes'),
  page: Joi.number()
    .integer()
    .min(1)
    .messages({ 'number.min': '{{#label}} must be 1 or more: pages count from 1' })
    .description('Counts from 1; needs limit'),
};

/** One of some words, in any letter case. */
export function oneOf(...words: string[]): Joi.StringSchema {
  return Joi.string()
    .valid(...words)
    .insensitive();
}

/** A query that takes these parameters, and refuses any other by name. */
export function strictQuery(parameters: Joi.SchemaMap = {}): Joi.ObjectSchema {
  const names = Object.keys(parameters);
  const taken = names.length > 0 ? `takes ${names.join(', ')}` : 'takes none';
  return Joi.object(parameters).messages({
    'object.unknown': `{{#label}} is no parameter of this route, which ${taken}`,
    'object.with': '{{:#main}} has no effect without {{:#peer}}',
    'string.base': '{{#label}} must be given once',
  });
}

/** A short text that `parse` turns into a value. Its `InputError` ends the sentence '"name" …'. */
export function parsedBy(parse: (text: string) => unknown): Joi.Schema {
  return Joi.string()
    .max(MAX_TEXT_LENGTH)
    .custom((text: string, helpers) => {
      try {
        return parse(text);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        return helpers.message({ custom: '{{#label}} {#reason}' }, { reason: error.message });
      }
    });
}
