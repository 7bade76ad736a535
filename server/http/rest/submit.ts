// What all operations on a device share: their parameters, and their two ways of answering.
import Boom from '@hapi/boom';
import type { Lifecycle, ResponseObject, ResponseToolkit } from '@hapi/hapi';
import Joi from 'joi';
import type { Fleet } from '../../fleet/fleet.js';
import type { FailureMessage } from '../../fleet/messages.js';
import type { DeviceRequest, EndCause, Task } from '../../fleet/requests/request.js';
import type { RequestOptions } from '../../fleet/requests/requests.js';
import { canCarry, FORMAT_NAMES, formatName, parseFormatName } from '../../lwm2m/codecs/index.js';
import { COMPOSITE_READS } from '../../lwm2m/format-choice.js';
import { InputError } from '../../support/errors.js';
import { parsedBy, strictQuery } from '../schemas.js';
import { callbackIn, callbackKeys } from './callback.js';
import type { DeviceCall } from './device-route.js';

const CALLBACK = { url: 'cburl', user: 'cbauthusr', password: 'cbauthpass' };
const MAX_TIMEOUT_SECONDS = 30 * 86_400;

export interface RequestQuery {
  cburl?: string;
  timeout?: number;
  format?: number;
  names?: boolean;
}

export const formatSchema = parsedBy((text) => {
  const format = parseFormatName(text);
  if (format !== undefined) return format;
  throw new InputError(`must be one of ${FORMAT_NAMES.join(', ')}, or the number of one`);
}).description('The content format to use with the device; by default one that it takes');

export const namesSchema = Joi.boolean()
  .truthy('', '1')
  .falsy('0')
  .description('Adds name, objectName and units to each result');

/** The parameters of an operation that reads or writes values. */
export const VALUE_KEYS = { format: formatSchema, names: namesSchema };

export function requestQuery(more: Joi.SchemaMap = {}): Joi.ObjectSchema {
  return strictQuery({
    ...callbackKeys(CALLBACK),
    timeout: Joi.number()
      .min(1)
      .max(MAX_TIMEOUT_SECONDS)
      .description('Seconds after which the request ends with a failure'),
    ...more,
  });
}

type Call = Pick<DeviceCall<RequestQuery>, 'endpoint' | 'query' | 'h'>;

/** Throws an `InputError` for a callback that cannot be used. */
export function requestOptions(fleet: Fleet, query: RequestQuery): RequestOptions {
  const callback = callbackIn(query, CALLBACK);
  const destination = callback && fleet.destinations.of(callback);
  return { destination, timeoutSeconds: query.timeout, withNames: query.names };
}

/** With a callback it answers once the request is stored; without, once there is an outcome. */
export async function submit(
  fleet: Fleet,
  { endpoint, query, h }: Call,
  task: Task,
  options = requestOptions(fleet, query),
): Promise<Lifecycle.ReturnValueTypes> {
  checkFormat(task);
  const request = await fleet.requests.submit(endpoint, task, options);
  const requestId = request.record.id;
  if (options.destination) return { requestId, status: 'QUEUED' };
  const record = await fleet.requests.settled(request);
  if (record.details.status === 'DONE') return record.details.outcome as object;
  if (record.finishedAt !== undefined) return failureResponse(record, h);
  return h
    .response({ requestId, status: 'QUEUED' })
    .code(202)
    .location(`/api/requests/${requestId}`);
}

/** Throws an `InputError` where a task names a format that cannot serve it. */
export function checkFormat(task: Task): void {
  if (!('format' in task) || task.format === undefined) return;
  const readings = 'readings' in task ? task.readings : undefined;
  const fits =
    readings || 'path' in task
      ? canCarry(task.format, 'path' in task ? task.path : [], readings)
      : COMPOSITE_READS.includes(task.format);
  if (!fits)
    throw new InputError(`"format" is ${formatName(task.format)}, which cannot carry this`);
}

/** RFC 8075 §7. A 401 would ask the caller for other credentials, which is not what is wrong. */
const STATUS_OF_CODE: Readonly<Record<string, number>> = {
  '4.01': 403,
  '4.03': 403,
  '4.04': 404,
  '4.05': 405,
  '4.06': 406,
  '4.09': 409,
  '4.12': 412,
  '4.13': 413,
  '4.15': 415,
  '4.22': 422,
  '4.29': 429,
  '5.00': 500,
  '5.01': 501,
  '5.03': 503,
  '5.04': 504,
};

const STATUS_OF_CAUSE: Partial<Record<EndCause, number>> = {
  silence: 504,
  expired: 504,
  unencodable: 400,
  cancelled: 409,
  limit: 429,
  fault: 500,
};

/** Has a Boom body but is no Boom: hapi would log a device's 5.00 as our fault, and hide its message. */
function failureResponse({ details }: DeviceRequest, h: ResponseToolkit): ResponseObject {
  const failure = details.outcome as FailureMessage;
  const { code, reason } = failure;
  const ofCode = code && (STATUS_OF_CODE[code] ?? (code.startsWith('4') ? 400 : 502));
  const statusCode = ofCode || (STATUS_OF_CAUSE[details.cause!] ?? 502);
  const { payload } = new Boom.Boom(reason, { statusCode }).output;
  return h.response({ ...payload, ...failure, message: reason }).code(statusCode);
}
