import { badRequest } from '../errors.js';
import { isObject } from '../ngsi/syntax.js';
import { PatternBudget } from '../pattern.js';
import { compileGeoQuery, PARTIAL_GEO_QUERY } from './geo/query.js';
import { compileSimpleQuery, type EntityFilter } from './simple-query.js';
import { withTimeLimit } from './time-limit.js';

/** All that is given must hold. */
export interface Expression {
  readonly q?: string;
  readonly mq?: string;
  readonly georel?: string;
  readonly geometry?: string;
  readonly coords?: string;
}

const GEO_KEYS = ['georel', 'geometry', 'coords'];
const KEYS = ['q', 'mq', ...GEO_KEYS];

/** The `expression` of a body. Its texts are read by `compileExpression`. Throws a `ContextError`. */
export function readExpression(json: unknown): Expression {
  if (!isObject(json)) throw badRequest('expression is not an object');
  const given = Object.keys(json);
  if (given.length === 0) throw badRequest('expression is empty');
  for (const key of KEYS.filter((one) => given.includes(one))) {
    if (typeof json[key] !== 'string') throw badRequest(`${key} is not a string`);
    if (json[key] === '') throw badRequest(`${key} is empty`);
  }
  const geoKeys = GEO_KEYS.filter((key) => given.includes(key));
  if (geoKeys.length > 0 && geoKeys.length < GEO_KEYS.length) throw badRequest(PARTIAL_GEO_QUERY);
  const unknown = given.find((key) => !KEYS.includes(key));
  if (unknown !== undefined) throw badRequest(`unrecognized property in expression: ${unknown}`);
  return { ...json };
}

/** Throws a `ContextError`, and so does the filter where it would stall the server. */
export function compileExpression(expression: Expression): EntityFilter {
  const budget = new PatternBudget();
  const filters = (['q', 'mq'] as const).flatMap((language) => {
    const text = expression[language];
    return text === undefined ? [] : compileSimpleQuery(text, language, budget);
  });
  const geoFilter = compileGeoQuery(expression);
  if (geoFilter) filters.push(geoFilter);
  if (filters.length === 0) return () => true;
  return withTimeLimit((entity) => filters.every((holds) => holds(entity)));
}
