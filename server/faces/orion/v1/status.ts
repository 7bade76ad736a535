// NGSI v1 has its failures in the body.
import { STATUS_CODES } from 'node:http';
import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import { ContextError, NamedError } from '../../../context/errors.js';
import { MisfitError } from '../../../context/operations/update.js';
import { statusOfError } from '../../../http/errors.js';
import type { Refusal } from '../../common/face.js';
import { PREFIX } from '../prefix.js';

export type Status = { code: string; reasonPhrase: string; details?: string };

/** Puts a failure where the answers of a route have it. */
export type FailureShape = (status: Status, request: Request) => object;

declare module '@hapi/hapi' {
  interface RouteOptionsApp {
    v1Failure?: FailureShape;
  }
}

export const NOT_FOUND: Status = { code: '404', reasonPhrase: 'No context element found' };

export const notFound = (): ContextError => new ContextError('NotFound', NOT_FOUND.reasonPhrase);

/** Proxies and clients act on these, and on a server's faults, without a look at the body. */
const KEPT_STATUSES = [401, 403, 413, 429];

export const httpStatusOf = ({ code }: Status): number =>
  KEPT_STATUSES.includes(Number(code)) || Number(code) >= 500 ? Number(code) : 200;

function statusWith(code: number, details: string): Status {
  return { code: `${code}`, reasonPhrase: STATUS_CODES[code] ?? 'Error', details };
}

/** `undefined` for an error that is no refusal. */
export function failureOf(error: unknown): Status | undefined {
  if (error instanceof MisfitError && error.status !== 404) {
    const details = error.message;
    return error.isOfMissing ? { ...NOT_FOUND, details } : statusWith(400, details);
  }
  if (error instanceof NamedError) {
    return error.status === 404 ? NOT_FOUND : statusWith(error.status, error.message);
  }
  const code = statusOfError(error) ?? (Boom.isBoom(error, 403) ? 403 : undefined);
  return code === undefined ? undefined : statusWith(code, (error as Error).message);
}

export function explainV1(refusal: Refusal, request: Request): { status: number; body: object } {
  const shape = request.route.settings.app?.v1Failure;
  const failure =
    !shape && (refusal.status === 404 || refusal.status === 405)
      ? unserved(request)
      : (failureOf(refusal.error) ?? statusWith(refusal.status, refusal.message));
  return {
    status: httpStatusOf(failure),
    body: shape?.(failure, request) ?? { errorCode: failure },
  };
}

/** Not a 404, which a client would take for an answer with no entities. */
function unserved({ method, path }: Request): Status {
  const route = `${method.toUpperCase()} ${path.slice(PREFIX.length)}`;
  return statusWith(400, `service not found: ${route} is not supported`);
}
