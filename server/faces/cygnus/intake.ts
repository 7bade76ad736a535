import type { Lifecycle, Request, RouteOptions, ServerRoute } from '@hapi/hapi';
import type { Recorder } from '../../context/history/recorder.js';
import type { Place } from '../../context/tenancy.js';
import { causeOf, headerOf, placeOf, tenantAction } from '../common/fiware-request.js';
import { notifyRoute } from '../common/history-routes.js';
import type { Log } from './logs/log.js';
import type { Metrics } from './metrics.js';
import type { StoredParameters } from './parameters/parameters.js';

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
export function intakeRoute({
  recorder,
  parameters,
  source,
  metrics,
  log,
}: IntakeParts): ServerRoute {
  const route = notifyRoute(recorder);
  const options = route.options as RouteOptions;
  const writing = tenantAction('write');
  const bodyBytes = new WeakMap<Request, number>();

  const measure: Lifecycle.Method = (request, h) => {
    bodyBytes.set(request, (request.payload as Buffer | null)?.length ?? 0);
    return h.continue;
  };

  const count: Lifecycle.Method = (request, h) => {
    const { raw, info } = request;
    const status = raw.res.statusCode;
    const isError = status !== 200;
    const place = [401, 403].includes(status) ? undefined : validPlace(request);
    source.received++;
    source.processed += Number(!isError);
    metrics.noteCall({
      place,
      requestBytes: bodyBytes.get(request) ?? 0,
      responseBytes: Number(raw.res.getHeader('content-length') ?? 0),
      durationMs: info.completed - info.received,
      isError,
    });
    const about = { ...place, correlator: causeOf(request).correlator };
    log.write(
      'handlers',
      isError ? 'WARN' : 'INFO',
      `A notification was answered with ${status}`,
      about,
    );
    return h.continue;
  };

  return {
    ...route,
    options: {
      ...options,
      ext: {
        ...options.ext,
        onPostAuth: { method: measure },
        onPostResponse: { method: count },
      },
      plugins: {
        // Here, since the caller must be judged by the tenant that is written to.
        enforcer(request: Request) {
          const { defaultService, defaultServicePath } = parameters.view;
          fillIn(request, 'fiware-service', defaultService);
          fillIn(request, 'fiware-servicepath', defaultServicePath);
          return writing(request);
        },
      },
    },
  };
}

function fillIn(request: Request, header: string, value: string | undefined): void {
  if (value && !headerOf(request, header)) request.headers[header] = value;
}

function validPlace(request: Request): Place | undefined {
  try {
    return placeOf(request);
  } catch {
    return undefined;
  }
}
