import type { RouteSettings } from '@hapi/hapi';
import { OWN_RESPONSES, response } from './components.js';
import { type Parameter, parametersOf, requestBodyOf } from './inputs.js';
import { operationId, type PathVariant } from './paths.js';
import { subjectOf } from './subjects.js';

declare module '@hapi/hapi' {
  interface RouteOptionsApp {
    /** The media type of a success, where that is text and no JSON. */
    produces?: string;
  }
}

/** An OpenAPI Operation Object. */
export function operationOf(method: string, variant: PathVariant, settings: RouteSettings): object {
  const declaration = settings.plugins?.enforcer;
  const isOpen = declaration === 'open';
  const parameters = parametersOf(settings, variant.parameters);
  const requestBody = requestBodyOf(settings);
  const takesInput = parameters.length > 0 || requestBody !== undefined;
  return {
    operationId: operationId(method, variant.path),
    summary: settings.description,
    description: settings.notes && [settings.notes].flat().join('\n\n'),
    tags: [subjectOf(variant.path).name],
    security: isOpen ? [] : undefined,
    'x-enforcer': typeof declaration === 'function' ? 'deferred' : declaration,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody,
    responses: {
      '2XX': success(parameters, settings.app?.produces),
      400: takesInput ? response('BadRequest') : undefined,
      ...(!isOpen && { 401: response('Unauthorized'), 403: response('Forbidden') }),
      ...OWN_RESPONSES[variant.path],
      default: response('Failure'),
    },
  };
}

function success(parameters: readonly Parameter[], produces: string | undefined): object {
  if (produces)
    return { description: 'Success', content: { [produces]: { schema: { type: 'string' } } } };
  const offersCsv = parameters.some(
    ({ name, schema }) => name === 'format' && schema.enum?.includes('csv'),
  );
  const csv = offersCsv ? { schema: { type: 'string' } } : undefined;
  return {
    description: 'Success',
    content: { 'application/json': { schema: {} }, 'text/csv': csv },
  };
}
