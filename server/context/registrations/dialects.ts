// How a provider is asked in each version of NGSI, and how its answers are read.
import type { AttributeValue, Json } from '../../../db/context-records.js';
import { isObject } from '../ngsi/syntax.js';
import { codeOf, elementJson, readContextResponses } from '../ngsi/v1-elements.js';
import { type GivenEntity, readEntity } from '../ngsi/v2-reader.js';
import { attributesJson } from '../ngsi/v2-writer.js';
import type { Selector } from '../selector.js';

/** Else an Orion gives its first 20 entities. */
const PAGE = 'limit=1000';
const TRUSTED = { isTrusted: true };

export interface Question {
  /** What follows the provider's URL. */
  path: string;
  query?: string;
  body: unknown;
}

export interface Dialect {
  query(entities: readonly Selector[], names: readonly string[]): Question;
  /** Throws for an answer that holds none. */
  entitiesIn(answer: unknown): GivenEntity[];
  /** @param type empty for any */
  update(id: string, type: string, attributes: readonly AttributeValue[]): Question;
  /** Why an update was not taken, though its HTTP status says so. */
  refusalIn(answer: unknown): string | undefined;
}

export const V2: Dialect = {
  query: (entities, attrs) => ({ path: '/op/query', query: PAGE, body: { entities, attrs } }),
  entitiesIn(answer) {
    if (!Array.isArray(answer)) throw new Error('The answer is no list of entities');
    return answer.map((entity) => readEntity(entity, TRUSTED));
  },
  update(id, type, attributes) {
    const entity = { id, ...(type && { type }), ...attributesJson(attributes) };
    return { path: '/op/update', body: { actionType: 'update', entities: [entity] } };
  },
  refusalIn: () => undefined,
};

export const V1: Dialect = {
  query(selectors, attributes) {
    const entities = selectors.map(({ id, idPattern, type = '' }) => ({
      type,
      isPattern: String(id === undefined),
      id: id ?? idPattern,
    }));
    const query = selectors.length > 1 || selectors[0]?.id === undefined ? PAGE : undefined;
    return { path: '/queryContext', query, body: { entities, attributes } };
  },
  entitiesIn(answer) {
    const isEmpty = isObject(answer) && !answer.contextResponses && failureIn(answer) === 404;
    return isEmpty ? [] : readContextResponses(answer, TRUSTED);
  },
  update(id, type, attributes) {
    const contextElements = [elementJson({ id, type, attributes })];
    return { path: '/updateContext', body: { contextElements, updateAction: 'UPDATE' } };
  },
  refusalIn(answer) {
    const code = failureIn(answer);
    return code === undefined ? undefined : `The provider answered with the code ${code}`;
  },
};

/** NGSI v1 has its failures in the body. */
function failureIn(answer: unknown): number | undefined {
  if (!isObject(answer)) return undefined;
  const { errorCode, orionError, contextResponses } = answer;
  const responses: Json[] = Array.isArray(contextResponses) ? contextResponses : [];
  const statuses = responses.map((one) => (isObject(one) ? one.statusCode : undefined));
  const codes = [errorCode, orionError, ...statuses].flatMap((status) =>
    isObject(status) ? codeOf(status) : [],
  );
  return codes.find((code) => code !== 200);
}
