import type { Change } from '../../../db/changes.js';
import type { ObjectLinks } from '../../lwm2m/object-links.js';
import type { ClientModel } from '../../lwm2m/objects/definition.js';
import { type Failure, failure, type Success } from '../../lwm2m/outcome.js';
import { formatPath, type Path } from '../../lwm2m/path.js';
import type { Reading } from '../../lwm2m/reading.js';
import { targetOfKey } from '../../lwm2m/target.js';
import { linkMessage, pathIds, resultMessage } from '../messages.js';
import { newestOfEach, resourceValues, valueChanges } from '../resource-values.js';
import type { DeviceRequest, Task } from './request.js';

/** What a success gives its caller, and what it adds to the cache and the history. */
export interface Report {
  ok: true;
  body: unknown;
  changes: Change[];
  reply?: string;
}

export interface ReportContext {
  request: DeviceRequest;
  links: ObjectLinks;
  model: ClientModel;
  now: number;
}

export function reportOf(task: Task, success: Success, context: ReportContext): Report | Failure {
  const { readings = [], links = [], created } = success;
  switch (task.kind) {
    case 'read':
      return valueReport(readings, task.path, [task.path], context);
    case 'read-composite':
      return valueReport(readings, [], task.paths, context);
    case 'observe-composite':
      return valueReport(readings, [], targetOfKey(task.target).paths, context);
    case 'write':
      return valueReport(task.readings, task.path, task.partial ? [] : [task.path], context);
    case 'write-composite':
      return valueReport(task.readings, [], [], context);
    case 'create': {
      const report = plainReport(created ?? task.path, context);
      if (!created) return report;
      const written = task.readings.map((one) => ({ ...one, path: one.path.with(1, created[1]!) }));
      return { ...report, changes: valuesOf(written, [created], context).changes };
    }
    case 'discover':
      return plainReport(task.path, context, {
        links: links.map((link) => linkMessage(link, context.links)),
      });
    case 'cancel-observation':
      return plainReport(targetOfKey(task.target).path, context);
    default:
      return { ...plainReport(task.path, context), reply: success.text };
  }
}

function valuesOf(readings: readonly Reading[], wholes: readonly Path[], context: ReportContext) {
  const { request, model, now } = context;
  const values = resourceValues(readings, { model, time: now, wholes });
  // What cannot be read back, such as a firmware image, has no place in the cache.
  const readable = values.filter(
    ({ path }) => model.resource(path[0], path[2])?.operations !== 'W',
  );
  return { values, changes: valueChanges(request.endpoint, readable, now) };
}

function valueReport(
  readings: readonly Reading[],
  path: Path,
  wholes: readonly Path[],
  context: ReportContext,
): Report | Failure {
  const { endpoint, details } = context.request;
  const { values, changes } = valuesOf(readings, wholes, context);
  const names = details.withNames ? context.model : undefined;
  const results = newestOfEach(values).flatMap(
    (value) => resultMessage(endpoint, value, path, names) ?? [],
  );
  const body = path.length < 3 ? results : results[0];
  if (body) return { ok: true, body, changes };
  return failure('undecodable', `The device's answer holds no value for ${formatPath(path)}`);
}

function plainReport(path: Path, { request }: ReportContext, more?: object): Report {
  const { operation, resource } = request.details;
  const place = { url: formatPath(path), ...pathIds(path) };
  const body = { eid: request.endpoint, operation, resource, status: 'OK', ...place, ...more };
  return { ok: true, body, changes: [] };
}
