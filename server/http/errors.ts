import Boom from '@hapi/boom';
import type { Lifecycle, Request } from '@hapi/hapi';
import {
  ConflictError,
  InputError,
  LimitError,
  NotFoundError,
  UnavailableError,
} from '../support/errors.js';

const STATUS_OF_ERROR = [
  [InputError, 400],
  [NotFoundError, 404],
  [ConflictError, 409],
  [LimitError, 429],
  [UnavailableError, 503],
] as const;

export const statusOfError = (error: unknown): number | undefined =>
  STATUS_OF_ERROR.find(([kind]) => error instanceof kind)?.[1];

/** Gives the errors of the layers below their HTTP status. Any other stays a 500. */
export const explainError: Lifecycle.Method = (request, h) => {
  const { response } = request;
  // hapi skips the later hooks once one returns an error, so the present error is changed.
  if (Boom.isBoom(response)) response.output = explained(response, request).output;
  return h.continue;
};

function explained(error: Boom.Boom, { route, method, path }: Request): Boom.Boom {
  // hapi's router refuses with the bare name of the status.
  if ((route.method as string) === '_special') {
    if (error.message === 'Not Found')
      return Boom.notFound(`There is no route ${method.toUpperCase()} ${path}`);
    if (error.message === 'Bad Request')
      return Boom.badRequest('The path is not percent-encoded UTF-8; a % itself is %25');
  }
  const statusCode = statusOfError(error);
  return statusCode ? new Boom.Boom(error.message, { statusCode }) : error;
}

/** hapi would hide which field was wrong. */
export const nameInvalidField: Lifecycle.Method = (_request, _h, error) => {
  throw Boom.badRequest(error?.message);
};
