import type { EntityKey } from '../../db/context-records.js';
import { badRequest } from './errors.js';

/** The tenant of a request that names none. */
export const DEFAULT_SERVICE = 'default';

const MAX_NAME_LENGTH = 50;
const MAX_LEVELS = 10;
const MAX_PATHS = 10;
const BELOW = '/#';

/** Where a write goes. */
export type Place = Pick<EntityKey, 'service' | 'servicePath'>;

/** Where a query looks. A path that ends in `/#` covers all below it too. */
export interface Scope {
  readonly service: string;
  readonly servicePaths: readonly string[];
}

export function parseService(header: string | undefined): string {
  if (!header) return DEFAULT_SERVICE;
  if (header.length > MAX_NAME_LENGTH) {
    throw badRequest(`bad length - a tenant name can be max ${MAX_NAME_LENGTH} characters long`);
  }
  if (/\W/.test(header)) {
    throw badRequest(
      'bad character in tenant name - only underscore and alphanumeric characters are allowed',
    );
  }
  return header.toLowerCase();
}

/** The one path of a write. */
export function parseServicePath(header: string | undefined): string {
  const paths = parseServicePaths(header || '/');
  if (paths.length > 1) {
    throw badRequest('more than one service path in context update request');
  }
  if (paths[0]!.endsWith(BELOW)) {
    throw badRequest('servicepath with wildcard # is not allowed in context update request');
  }
  return paths[0]!;
}

/** The paths of a query. */
export function parseServicePaths(header: string | undefined): string[] {
  const texts = (header || BELOW).split(',');
  if (texts.length > MAX_PATHS) {
    throw badRequest('too many service paths - a maximum of ten service paths is allowed');
  }
  return texts.map((text) => checkedPath(text.trim()));
}

function checkedPath(text: string): string {
  if (!text.startsWith('/')) {
    throw badRequest('Only /absolute/ Service Paths allowed [a service path must begin with /]');
  }
  const path = text.length > 1 && text.endsWith('/') ? text.slice(0, -1) : text;
  const exact = path.endsWith(BELOW) ? path.slice(0, -BELOW.length) : path;
  const levels = path === '/' ? [] : exact.split('/').slice(1);
  if (levels.length > MAX_LEVELS) throw badRequest('too many components in ServicePath');
  for (const level of levels) {
    if (level === '') throw badRequest('empty component in ServicePath');
    if (level.length > MAX_NAME_LENGTH) throw badRequest('component-name too long in ServicePath');
    if (/\W/.test(level))
      throw badRequest('a component of ServicePath contains an illegal character');
  }
  return path;
}

export function coversPath(pattern: string, servicePath: string): boolean {
  if (!pattern.endsWith(BELOW)) return pattern === servicePath;
  return `${servicePath}/`.startsWith(pattern.slice(0, -1));
}

export function isInScope({ service, servicePath }: Place, scope: Scope): boolean {
  return (
    service === scope.service && scope.servicePaths.some((path) => coversPath(path, servicePath))
  );
}

/** What tells another system the place. The default tenant is no header. */
export function tenancyHeaders({ service, servicePath }: Place): Record<string, string> {
  return {
    ...(service !== DEFAULT_SERVICE && { 'Fiware-Service': service }),
    'Fiware-ServicePath': servicePath,
  };
}
