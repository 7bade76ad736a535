import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { AttributeValue, Json } from '../../../../db/context-records.js';
import type { Broker } from '../../../context/broker.js';
import { badRequest, ContextError } from '../../../context/errors.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { elementJson, V1_OK } from '../../../context/ngsi/v1-elements.js';
import { SLICE_MS } from '../../../context/operations/scan.js';
import {
  MAX_BATCH_ENTITIES,
  parseAction,
  type Update,
  updateEntities,
} from '../../../context/operations/update.js';
import { causeOf, placeOf } from '../../common/fiware-request.js';
import { authorizeDevices } from '../devices.js';
import { withoutValues, writtenElement } from './elements.js';
import { FORMAT, wantsObjects } from './parameters.js';
import { v1Routes } from './route.js';
import { failureOf, httpStatusOf, type Status } from './status.js';

const ACTIONS = 'APPEND, APPEND_STRICT, UPDATE, REPLACE or DELETE';
/** So many elements share a commit, or wait for their providers together. */
const AT_ONCE = 100;

interface UpdateBody {
  contextElements: unknown[];
  updateAction: string;
}

interface ContextResponse {
  contextElement: Json;
  statusCode: Status;
}

export function updateContextRoutes(broker: Broker): ServerRoute[] {
  return v1Routes({
    method: 'POST',
    paths: ['/updateContext'],
    description: 'Writes entities, each with an outcome of its own',
    query: FORMAT,
    body: Joi.object({
      contextElements: Joi.array()
        .min(1)
        .required()
        .description('Each is {type, isPattern, id, attributes}'),
      updateAction: Joi.string().required().description(ACTIONS),
    }).required(),
    async handler(request, h) {
      const contextResponses = await writeAll(broker, request);
      const statuses = contextResponses.map(({ statusCode }) => httpStatusOf(statusCode));
      return h.response({ contextResponses }).code(Math.max(...statuses));
    },
  });
}

async function writeAll(broker: Broker, request: Request): Promise<ContextResponse[]> {
  const { contextElements, updateAction } = request.payload as UpdateBody;
  const action = parseAction(updateAction);
  if (!action) throw badRequest(`invalid update action type: updateAction is ${ACTIONS}`);
  if (contextElements.length > MAX_BATCH_ENTITIES) {
    throw new ContextError(
      'NoResourcesAvailable',
      `An update may have ${MAX_BATCH_ENTITIES} elements`,
    );
  }
  if (!contextElements.every(isObject))
    throw badRequest('Each of contextElements must be an object');
  const how = { place: placeOf(request), action };
  const asObject = wantsObjects(request);
  const responses: ContextResponse[] = [];
  while (responses.length < contextElements.length) {
    if (responses.length > 0) await nextTurn();
    const next = contextElements.slice(responses.length, responses.length + AT_ONCE);
    const writes = startSome(next, (element) => writeOne(broker, request, element, how, asObject));
    responses.push(...(await Promise.all(writes)));
  }
  return responses;
}

/**
 * As many as fit in a slice of time, since each may fire thousands of subscriptions. It stops before
 * an id comes again, so the writes of one entity keep their order.
 */
function startSome<Write>(
  elements: readonly JsonObject[],
  start: (element: JsonObject) => Write,
): Write[] {
  const sliceEnd = performance.now() + SLICE_MS;
  const ids = new Set<unknown>();
  const writes = [];
  for (const element of elements) {
    if (ids.has(element.id)) break;
    ids.add(element.id);
    writes.push(start(element));
    if (performance.now() >= sliceEnd) break;
  }
  return writes;
}

async function writeOne(
  broker: Broker,
  request: Request,
  element: JsonObject,
  how: Pick<Update, 'place' | 'action'>,
  asObject: boolean,
): Promise<ContextResponse> {
  let attributes: AttributeValue[] = [];
  let statusCode: Status = V1_OK;
  try {
    const given = writtenElement(element, how.action);
    attributes = withoutValues(given.attributes);
    const update = { ...how, entities: [given] };
    await updateEntities(broker, update, causeOf(request), authorizeDevices(request));
  } catch (error) {
    const failure = failureOf(error);
    if (!failure) throw error;
    statusCode = failure;
  }
  const [id, type] = [textOf(element.id), textOf(element.type)];
  return { contextElement: elementJson({ id, type, attributes }, asObject), statusCode };
}

const textOf = (given: unknown): string => (typeof given === 'string' ? given : '');
