import Joi from 'joi';
import type { Callback } from '../../fleet/destinations.js';
import { InputError } from '../../support/errors.js';
import { parseUrl } from '../../support/url.js';

const MAX_URL_LENGTH = 2048;
const MAX_CREDENTIAL_LENGTH = 1024;

/** The parts of a callback, under the names that a route has for them. */
export interface CallbackNames {
  url: string;
  user: string;
  password: string;
}

/** `""` counts as absent, as Homard's programs expect. */
export function callbackKeys(names: CallbackNames): Joi.SchemaMap {
  const credential = Joi.string().max(MAX_CREDENTIAL_LENGTH).empty(['', null]);
  return {
    [names.url]: Joi.string()
      .trim()
      .max(MAX_URL_LENGTH)
      .empty(['', null])
      .description('Where to send to, such as app.example:8090/co'),
    proto: Joi.string()
      .trim()
      .lowercase()
      .replace(/:(\/\/)?$/, '')
      .valid('http', 'https')
      .empty(['', null])
      .description(`http or https; optional where ${names.url} has a scheme`),
    [names.user]: credential.description('The user name for Basic authentication'),
    [names.password]: credential.description('Its password; never shown again'),
  };
}

/** Reads what `callbackKeys` has checked. No message repeats the URL, which may hold a secret. */
export function callbackIn(
  values: object,
  names: CallbackNames,
  method = 'POST',
): Callback | undefined {
  const given = values as Partial<Record<string, string>>;
  const text = given[names.url];
  if (text === undefined) {
    const stray = ['proto', names.user, names.password].find((name) => given[name] !== undefined);
    if (stray) throw new InputError(`"${names.url}" is required with "${stray}"`);
    return undefined;
  }

  const url = callbackUrl(text, given.proto, names.url);
  const user = given[names.user] ?? decoded(url.username, names.url);
  const password = given[names.password] ?? decoded(url.password, names.url);
  // RFC 7617 §2
  if (user.includes(':')) throw new InputError(`"${names.user}" must not hold a colon`);
  url.username = url.password = url.hash = '';
  return { method, url, credentials: user || password ? { user, password } : undefined };
}

/** An address that `callbackIn` has passed, as it is spelt, less its scheme and credentials. */
export function bareAddress(text: string): string {
  return text.replace(/^(https?:\/\/)?[/\\]*([^/\\?#]*@)?/i, '');
}

function callbackUrl(text: string, proto: string | undefined, name: string): URL {
  const scheme = /^([a-z][a-z\d+.-]*):\/\//i.exec(text)?.[1]?.toLowerCase();
  if (scheme && scheme !== 'http' && scheme !== 'https') {
    throw new InputError(`"${name}" must be an http or https address`);
  }
  if (!scheme && !proto) throw new InputError(`"proto" is required where "${name}" has no scheme`);
  if (scheme && proto && scheme !== proto) {
    throw new InputError(`"proto" is ${proto}, but "${name}" starts with ${scheme}://`);
  }
  const whole = scheme ? text : `${proto}://${text}`;
  // The URL parser would skip these without a word, and take "/co" for the host "co".
  const isMisleading = /\p{Cc}/u.test(text) || /^(\/(?!\/)|https?:\/(?!\/))/i.test(text);
  if (isMisleading || !parseUrl(whole)) {
    throw new InputError(`"${name}" must be a host with an optional port and path`);
  }
  return new URL(whole);
}

function decoded(part: string, name: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new InputError(`The credentials in "${name}" hold a % that starts no escape`);
  }
}
