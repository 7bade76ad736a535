// The headers that FIWARE's APIs share.
import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import { Cause } from '../../context/cause.js';
import { badRequest } from '../../context/errors.js';
import {
  parseService,
  parseServicePath,
  parseServicePaths,
  type Place,
  type Scope,
} from '../../context/tenancy.js';
import { type Action, type Method, onService } from '../../enforcer/action.js';

const MAX_CORRELATOR_LENGTH = 256;

declare module '@hapi/hapi' {
  interface PluginsStates {
    cause?: Cause;
  }
}

export const headerOf = ({ headers }: Request, name: string): string | undefined =>
  headers[name] as string | undefined;

export const serviceOf = (request: Request): string =>
  parseService(headerOf(request, 'fiware-service'));

/** Where the request writes. Throws a `ContextError`. */
export function placeOf(request: Request): Place {
  const servicePath = parseServicePath(headerOf(request, 'fiware-servicepath'));
  return { service: serviceOf(request), servicePath };
}

/** Where each entity of a notification belongs: Orion names a path for each. Throws a `ContextError`. */
export function notifiedPlaces(request: Request, entityCount: number): Place[] {
  const service = serviceOf(request);
  const places = (headerOf(request, 'fiware-servicepath') ?? '')
    .split(',')
    .map((path) => ({ service, servicePath: parseServicePath(path) }));
  if (places.length === 1) return Array<Place>(entityCount).fill(places[0]!);
  if (places.length === entityCount) return places;
  throw badRequest('Fiware-ServicePath must have one path, or one for each entity');
}

/** Where the request looks. Throws a `ContextError`. */
export function scopeOf(request: Request): Scope {
  const servicePaths = parseServicePaths(headerOf(request, 'fiware-servicepath'));
  return { service: serviceOf(request), servicePaths };
}

export function causeOf(request: Request): Cause {
  const given = headerOf(request, 'fiware-correlator')?.slice(0, MAX_CORRELATOR_LENGTH);
  return (request.plugins.cause ??= new Cause(given || undefined));
}

/** Declares a route that reads or changes the request's tenant. */
export function tenantAction(method: Method): (request: Request) => Action {
  return (request) => {
    causeOf(request);
    return onService(serviceOf(request), method);
  };
}

export function echoCorrelator({ plugins: { cause }, response }: Request): void {
  if (!cause) return;
  if (Boom.isBoom(response)) response.output.headers['Fiware-Correlator'] = cause.correlator;
  else response.header('Fiware-Correlator', cause.correlator);
}
