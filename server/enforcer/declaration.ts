import Boom from '@hapi/boom';
import type { Request, RequestRoute } from '@hapi/hapi';
import type { Action, ActionTemplate, DeclaredAction, Reference, Template } from './action.js';

const KEYS = ['entityId', 'entityType', 'field', 'method'] as const;

/** Says what is wrong with a route's declaration, if anything is. */
export function declarationFault(route: RequestRoute): string | undefined {
  const declaration = route.settings.plugins?.enforcer;
  if (!declaration) return 'declares no action';
  if (declaration === 'open' || declaration === 'deferred' || typeof declaration === 'function')
    return undefined;

  const parameters = [...route.path.matchAll(/\{(\w+)/g)].map(([, name]) => `url.${name}`);
  for (const key of KEYS) {
    const template = declaration[key];
    if (!template?.length) return `declares no ${key}`;
    if (typeof template === 'string') {
      if (key !== 'method' || template === 'read' || template === 'write') continue;
      return 'declares a method other than "read" or "write"';
    }
    for (const item of template) {
      if (typeof item === 'string' || item.path.startsWith('query.')) continue;
      if (!parameters.includes(item.path)) return `has no ${item.path} for its ${key}`;
    }
  }
  return undefined;
}

/** Throws a 400 where the request lacks a value that the action needs. */
export function actionOf(declaration: DeclaredAction, request: Request): Action {
  return typeof declaration === 'function' ? declaration(request) : fill(declaration, request);
}

function fill(template: ActionTemplate, request: Request): Action {
  const method = join(template.method, request);
  if (method !== 'read' && method !== 'write') {
    throw Boom.badRequest('The method of the action must be "read" or "write"');
  }
  return {
    entityId: join(template.entityId, request),
    entityType: join(template.entityType, request),
    field: join(template.field, request),
    method,
  };
}

function join(template: Template, request: Request): string {
  if (typeof template === 'string') return template;
  return template
    .map((item) => (typeof item === 'string' ? item : lookUp(item, request)))
    .join('.');
}

function lookUp({ path }: Reference, request: Request): string {
  const source: Record<string, unknown> = path.startsWith('url.') ? request.params : request.query;
  const value = source[path.slice(path.indexOf('.') + 1)];
  if (typeof value !== 'string' || value === '') {
    throw Boom.badRequest(`"${path}" must be given once, and not be empty`);
  }
  return value;
}
