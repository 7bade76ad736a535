import Boom from '@hapi/boom';

const CHALLENGES = {
  basic: 'Basic realm="Scampi", charset="UTF-8"',
  bearer: 'Bearer realm="Scampi"',
};

export type Scheme = keyof typeof CHALLENGES;

/** A browser answers a Basic challenge with its own dialog, which a page with a token must not get. */
export function unauthorized(message: string, scheme: Scheme): Boom.Boom {
  const error = Boom.unauthorized(message);
  error.output.headers['WWW-Authenticate'] = CHALLENGES[scheme];
  return error;
}

export const wrongToken = (): Boom.Boom =>
  unauthorized('The token is wrong, expired or revoked', 'bearer');

export function tooMany(message: string, retryAfterSeconds: number): Boom.Boom {
  const error = Boom.tooManyRequests(message);
  error.output.headers['Retry-After'] = String(retryAfterSeconds);
  return error;
}
