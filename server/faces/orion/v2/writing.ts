// How a v2 request writes.
import type { Request } from '@hapi/hapi';
import type { AttributeValue } from '../../../../db/context-records.js';
import type { Broker } from '../../../context/broker.js';
import { badRequest, entityNotFound } from '../../../context/errors.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import type { V2Options } from '../../../context/ngsi/v2-reader.js';
import { MisfitError, type Update, updateEntities } from '../../../context/operations/update.js';
import { causeOf, placeOf } from '../../common/fiware-request.js';
import { authorizeDevices } from '../devices.js';
import { hasOption, parameterOf } from './parameters.js';
import { idOf } from './reading.js';

export const WRITING = {
  options: '`keyValues` for bare values; `overrideMetadata`; `forcedUpdate` counts as a change',
};

export function objectBodyOf({ payload }: Request): JsonObject {
  const body: unknown = payload;
  if (!isObject(body)) throw badRequest('not a JSON object');
  if (Object.keys(body).length === 0) throw badRequest('empty payload');
  return body;
}

export const readOptionsOf = (request: Request): V2Options => ({
  keyValues: hasOption(request, 'keyValues'),
});

export function write(
  broker: Broker,
  request: Request,
  update: Omit<Update, 'place'>,
): Promise<void> {
  const usual = {
    place: placeOf(request),
    overrideMetadata: hasOption(request, 'overrideMetadata'),
    forced: hasOption(request, 'forcedUpdate'),
  };
  return updateEntities(
    broker,
    { ...usual, ...update },
    causeOf(request),
    authorizeDevices(request),
  );
}

/** Writes to the entity that the URL names. */
export async function writeAt(
  broker: Broker,
  request: Request,
  attributes: AttributeValue[],
  how: Pick<Update, 'action' | 'overrideMetadata'>,
): Promise<void> {
  const entities = [{ id: idOf(request), type: parameterOf(request, 'type'), attributes }];
  try {
    await write(broker, request, { ...how, entities, mustExist: true, mayBePartial: true });
  } catch (error) {
    throw error instanceof MisfitError && error.status === 404 ? entityNotFound() : error;
  }
}
