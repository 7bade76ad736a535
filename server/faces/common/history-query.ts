// The parameters that the faces on the context history share.
import Joi from 'joi';
import { parseTime } from '../../http/history/time-text.js';
import { TimeZone } from '../../support/dates.js';
import { messageOf } from '../../support/errors.js';

/** The most rows of one answer. */
export const MAX_PAGE = 10_000;

const UTC = new TimeZone('UTC');
/** Years have four digits. The period of a far later bound would end past the last `Date`. */
const AFTER_ALL_SAMPLES = Date.UTC(10_001, 0);

/** Gives epoch milliseconds. A date, a month or a year stands for its first moment. */
export const dateBound = Joi.string()
  .trim()
  .empty('')
  .custom((given: string, helpers) => {
    const text = given.replace(/^"(.*)"$/, '$1');
    const date = /^\d{4}(-\d\d)?$/.test(text) ? `${text}-01-01`.slice(0, 10) : text;
    try {
      return Math.min(parseTime(date, UTC).first, AFTER_ALL_SAMPLES);
    } catch (error) {
      return helpers.message({ custom: '{{#label}} {#cause}' }, { cause: messageOf(error) });
    }
  })
  .description('ISO 8601, inclusive; in UTC where it has no zone');

export const wholeNumber = Joi.number().integer().min(0).empty('');

/** One of some words, in any letter case. */
export const oneOf = (words: readonly string[]): Joi.StringSchema =>
  Joi.string()
    .trim()
    .empty('')
    .valid(...words)
    .insensitive();

export function splitList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

/** No name has these characters. A URL that has them means the name in which they are encoded. */
export function storedName(name: string): string {
  return name.replace(/[^!-~]+|[&?/#]/g, encodeURIComponent);
}
