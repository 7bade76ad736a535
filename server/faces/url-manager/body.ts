import type { RouteOptions } from '@hapi/hapi';
import Joi from 'joi';
import { jsonBody, parseJson } from '../../http/json-body.js';
import { InputError } from '../../support/errors.js';
import { decodeText } from '../../support/text-file.js';
import { type GivenEntry, MAX_URL_LENGTH } from './fields.js';

const FIELDS: readonly string[] = ['mac', 'external_url'] satisfies (keyof GivenEntry)[];
const FORM_START = /^[\w%&][^={}"\s]*=/;

/** Route options for a body that becomes a `GivenEntry`. The handler checks its fields. */
export function entryBody(macPresence: Joi.PresenceMode): ReturnType<typeof jsonBody> {
  const body = Joi.object({
    mac: Joi.string().presence(macPresence).description('12 hexadecimal digits'),
    external_url: Joi.string().max(MAX_URL_LENGTH).required().description('An http or https URL'),
  });
  const app: RouteOptions['app'] = { body: body.unknown().required() };
  return { ...jsonBody(Joi.any(), parseBody), app };
}

/** The text decides, since jQuery and curl send either kind under either Content-Type. */
function parseBody(bytes: Buffer | null): GivenEntry {
  const text = bytes ? decodeText(bytes).trim() : '';
  if (text === '' || FORM_START.test(text)) return parseForm(text);
  const body = parseJson(bytes);
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw new InputError('The body must be a JSON object, or a URL-encoded form');
  }
  return body;
}

/** Not by `URLSearchParams`, which would put U+FFFD in the place of an escape that is no UTF-8. */
function parseForm(text: string): GivenEntry {
  const fields = new Map<string, string>();
  for (const pair of text.split('&')) {
    const name = pair.split('=', 1)[0]!;
    if (!FIELDS.includes(name)) continue;
    if (fields.has(name)) throw new InputError(`The form has ${name} twice`);
    try {
      fields.set(name, decodeURIComponent(pair.slice(name.length + 1).replaceAll('+', ' ')));
    } catch {
      throw new InputError(`The form's ${name} is not percent-encoded UTF-8; a % itself is %25`);
    }
  }
  return Object.fromEntries(fields);
}
