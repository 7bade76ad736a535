import Boom from '@hapi/boom';
import type { Lifecycle } from '@hapi/hapi';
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

/** Gives the errors of the layers below their HTTP status. Any other stays a 500. */
export const explainError: Lifecycle.Method = ({ response }, h) => {
  if (!Boom.isBoom(response)) return h.continue;
  const statusCode = STATUS_OF_ERROR.find(([kind]) => response instanceof kind)?.[1];
  return statusCode ? new Boom.Boom(response.message, { statusCode }) : h.continue;
};

/** hapi would hide which field was wrong. */
export const nameInvalidField: Lifecycle.Method = (_request, _h, error) => {
  throw Boom.badRequest(error?.message);
};
