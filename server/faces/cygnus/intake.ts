import type { Lifecycle, Request, RouteOptions, ServerRoute } from '@hapi/hapi';
import type { Recorder } from '../../context/history/recorder.js';
import { parseServicePath, type Place } from '../../context/tenancy.js';
import { causeOf, headerOf, serviceOf, tenantAction } from '../common/fiware-request.js';
import { notifyRoute } from '../common/history-routes.js';
import type { Log } from './logs/log.js';
import type { Metrics } from './metrics.js';
import type { StoredParameters } from './parameters/parameters.js';
import { outcomeOf } from './route.js';

export interface SourceCounts {
  received: number;
  processed: number;
}

export interface IntakeParts {
  recorder: Recorder;
  parameters: StoredParameters;
  source: SourceCounts;
  metrics: Metrics;
  log: Log;
}

/** The shared `/notify`, with the default tenant filled in, and counted. */
export function intakeRoute(parts: IntakeParts): ServerRoute {
  const route = notifyRoute(parts.recorder);
  const options = route.options as RouteOptions;
  const writing = tenantAction('write');
  const bodyBytes = new WeakMap<Request, number>();

  const measure: Lifecycle.Method = (request, h) => {
    bodyBytes.set(request, (request.payload as Buffer | null)?.length ?? 0);
    return h.continue;
  };

  const count: Lifecycle.Method = (request, h) => {
    countCall(parts, request, bodyBytes.get(request));
    return h.continue;
  };

  return {
    ...route,
    options: {
      ...options,
      ext: { ...options.ext, onPostAuth: { method: measure }, onPostResponse: { method: count } },
      plugins: {
        // Here, since the caller must be judged by the tenant that is written to.
        enforcer(request: Request) {
          const { defaultService, defaultServicePath } = parts.parameters.view;
          fillIn(request, 'fiware-service', defaultService);
          fillIn(request, 'fiware-servicepath', defaultServicePath);
          return writing(request);
        },
      },
    },
  };
}

/** @param requestBytes of a body that was read; else it is what the sender states */
export function countCall(parts: IntakeParts, request: Request, requestBytes?: number): void {
  const { source, metrics, log } = parts;
  const { status, cause } = outcomeOf(request);
  const isError = status !== 200;
  // Who is not let in must not add names.
  const isLetIn = ![401, 403, 429].includes(status);
  const place = isLetIn ? validPlace(request) : undefined;
  const stated = isError ? 0 : Number(headerOf(request, 'content-length') ?? 0);
  source.received++;
  source.processed += Number(!isError);
  metrics.noteCall({
    place,
    requestBytes: requestBytes ?? stated,
    responseBytes: Number(request.raw.res.getHeader('content-length') ?? 0),
    durationMs: Math.max(0, request.info.completed - request.info.received),
    isError,
  });
  const line = `A notification was answered with ${status}${cause ? `: ${cause}` : ''}`;
  const about = { ...place, correlator: causeOf(request).correlator };
  log.write('handlers', isError ? 'WARN' : 'INFO', line, about);
}

function fillIn(request: Request, header: string, value: string | undefined): void {
  if (value && !headerOf(request, header)) request.headers[header] = value;
}

/** A call with a path for each entity counts under the first. */
function validPlace(request: Request): Place | undefined {
  try {
    const [path] = headerOf(request, 'fiware-servicepath')?.split(',') ?? [];
    return { service: serviceOf(request), servicePath: parseServicePath(path) };
  } catch {
    return undefined;
  }
}
