import type { Lifecycle, RouteOptions } from '@hapi/hapi';
import type Joi from 'joi';
import { InputError, messageOf } from '../support/errors.js';
import { isDeeperThan } from '../support/nesting.js';
import { decodeText } from '../support/text-file.js';

declare module '@hapi/hapi' {
  interface RouteOptionsApp {
    /** What the route takes as its JSON body. */
    body?: Joi.Schema;
  }
}

const MAX_BODY_BYTES = 1024 * 1024;
const MAX_DEPTH = 32;

/**
 * Route options for a JSON body, whatever its Content-Type says: `curl -d` calls it a form.
 * The checked body becomes `request.payload`; an empty one is `undefined`.
 */
export function jsonBody(
  schema: Joi.Schema,
  parse: (bytes: Buffer | null) => unknown = parseJson,
): Pick<RouteOptions, 'payload' | 'ext' | 'app'> {
  const labelled = schema.label('body');
  const check: Lifecycle.Method = (request, h) => {
    const checked = labelled.validate(parse(request.payload as Buffer | null));
    if (checked.error) throw new InputError(checked.error.message);
    (request as { payload: unknown }).payload = checked.value;
    return h.continue;
  };
  return {
    payload: { parse: 'gunzip', override: 'application/json', maxBytes: MAX_BODY_BYTES },
    ext: { onPreAuth: { method: keepConnection }, onPreHandler: { method: check } },
    app: { body: schema },
  };
}

/** Past the limit hapi destroys the stream that it reads. With a listener that is a copy, so the 413 arrives. */
const keepConnection: Lifecycle.Method = (request, h) => {
  if (request.headers['transfer-encoding']) request.events.on('peek', () => {});
  return h.continue;
};

export function parseJson(bytes: Buffer | null, maxDepth = MAX_DEPTH): unknown {
  const text = bytes ? decodeText(bytes).trim() : '';
  if (text === '') return undefined;
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the body, which may hold a password.
    const position = /at position \d+/.exec(messageOf(error))?.[0];
    throw new InputError(`The body is not valid JSON${position ? ` ${position}` : ''}`);
  }
  if (isDeeperThan(body, maxDepth)) {
    throw new InputError(`The body is nested more than ${maxDepth} levels deep`);
  }
  return body;
}
