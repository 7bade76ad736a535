import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Destination, OwnCall } from '../../../db/records.js';
import type { Callback, Destinations } from '../../fleet/destinations.js';
import { InputError } from '../../support/errors.js';
import type { SecretBox } from '../../support/secret-box.js';
import { parseUrl } from '../../support/url.js';
import { badRequest } from '../errors.js';
import { hasMacro } from '../substitution.js';
import { checkTemplate, type HttpTemplate } from './http-template.js';
import { isUrlTemplate, joinUrl, splitUrl, type UrlParts } from './url-template.js';

/** What a secret reads back as. Given again, it keeps that secret. */
export const HIDDEN = '***';

const MAX_URL_LENGTH = 2048;

export const isCredentialHeader = (name: string): boolean =>
  /auth|token|key|secret|pass|cookie|credential|session|signature|jwt/i.test(name);

/** Where a user wants something sent. The URL may hold credentials. */
export interface Target extends HttpTemplate {
  /** Its macros are filled in. Without this, only `url` counts, as it is. */
  readonly isCustom?: true;
}

/** On disk: only add optional keys. */
export interface StoredTarget {
  /** With `***` for each secret. */
  readonly shown: Target;
  /** The whole target in JSON, where it has a secret. */
  readonly sealed?: string;
  /** Starts the keys of its destinations. It changes whenever the target does. */
  readonly line: string;
}

export const isOnLine = ({ key }: Destination, { line }: StoredTarget): boolean =>
  key.startsWith(line);

/** Checks targets, and keeps their secrets sealed. */
export class Targets {
  readonly #secrets: SecretBox;
  readonly #destinations: Destinations;
  readonly #opened = new WeakMap<StoredTarget, Target>();
  readonly #lastDestinations = new WeakMap<StoredTarget, Destination>();

  constructor(secrets: SecretBox, destinations: Destinations) {
    this.#secrets = secrets;
    this.#destinations = destinations;
  }

  /**
   * Throws a `ContextError`, also for an address that may not be called.
   * @param before what it replaces, whose secrets a `***` keeps
   */
  seal(given: Target, before?: StoredTarget): StoredTarget {
    const kept = before && this.#openIfPossible(before);
    const target = JSON.parse(JSON.stringify(withKeptSecrets(given, kept))) as Target;
    try {
      this.#check(target);
    } catch (error) {
      throw error instanceof InputError ? badRequest(error.message) : error;
    }
    if (before && isDeepStrictEqual(target, kept)) return before;
    const shown = withoutSecrets(target);
    const hasSecret = !isDeepStrictEqual(shown, target);
    const sealed = hasSecret ? this.#secrets.seal(JSON.stringify(target)) : undefined;
    return { shown, sealed, line: randomBytes(9).toString('base64url') };
  }

  /** With its secrets. Throws where they were sealed under another key. */
  open(stored: StoredTarget): Target {
    if (!stored.sealed) return stored.shown;
    if (!this.#opened.has(stored)) {
      this.#opened.set(stored, JSON.parse(this.#secrets.open(stored.sealed)) as Target);
    }
    return this.#opened.get(stored)!;
  }

  /** Its URL without the credentials, and those. */
  callbackOf(stored: StoredTarget): Callback {
    return callbackOf(this.open(stored));
  }

  /**
   * A line that no other target shares. Throws an `InputError` for an address that is denied.
   * @param origin of a custom target, as it is filled in: one host must not hold up another
   */
  destinationOf(stored: StoredTarget, origin?: string): Destination {
    const last = this.#lastDestinations.get(stored);
    if (last && (origin === undefined || last.url === `${origin}/`)) return last;
    const shared = this.#destinations.of(callbackOf(this.open(stored), origin));
    const destination = { ...shared, key: stored.line + shared.key };
    this.#lastDestinations.set(stored, destination);
    return destination;
  }

  /** The headers of a call as the outbox may keep them. */
  ownHeaders(all: ReadonlyMap<string, string>): Pick<OwnCall, 'headers' | 'sealedHeaders'> {
    const headers = Object.fromEntries([...all].filter(([name]) => !isCredentialHeader(name)));
    const secret = [...all].filter(([name]) => isCredentialHeader(name));
    if (secret.length === 0) return { headers };
    const sealedHeaders = this.#secrets.seal(JSON.stringify(Object.fromEntries(secret)));
    return { headers, sealedHeaders };
  }

  /** A target whose secrets are lost with their key can still be replaced. */
  #openIfPossible(stored: StoredTarget): Target | undefined {
    try {
      return this.open(stored);
    } catch {
      return undefined;
    }
  }

  #check(target: Target): void {
    const { scheme, userInfo, host } = partsOf(target);
    if (!target.isCustom) return void this.#destinations.of(callbackOf(target));
    checkTemplate(target);
    if (userInfo && hasMacro(userInfo)) throw badRequest("A URL's credentials take no macro");
    if (userInfo && target.headers?.some(([name]) => /^authorization$/i.test(name))) {
      throw badRequest('Give credentials in the URL or in the header Authorization, not in both');
    }
    credentialsOf(userInfo);
    const hostname = host.replace(/:[^:\]]*$/, '');
    if (!hasMacro(hostname)) this.#destinations.of(callbackOf(target, scheme + hostname));
  }
}

/** Whether `Targets.seal` can read it, for a face that has its own words for one that it cannot. */
export function isValidUrl({ url, isCustom }: Target): boolean {
  return isCustom ? isUrlTemplate(url) : !!splitUrl(url) && !!parseUrl(url);
}

function partsOf(target: Target): UrlParts {
  if (target.url.length > MAX_URL_LENGTH) {
    throw badRequest(`A URL may have ${MAX_URL_LENGTH} characters`);
  }
  if (!isValidUrl(target)) throw badRequest('Invalid URL: it must be http or https, with a host');
  return splitUrl(target.url)!;
}

const bareUrl = ({ url }: Target): string => joinUrl({ ...splitUrl(url)!, userInfo: undefined });

function callbackOf(target: Target, url = bareUrl(target)): Callback {
  const credentials = credentialsOf(splitUrl(target.url)!.userInfo);
  return { method: target.method ?? 'POST', url: new URL(url), credentials };
}

function credentialsOf(userInfo: string | undefined): Callback['credentials'] {
  if (!userInfo) return undefined;
  const [user, ...rest] = userInfo.split(':');
  try {
    return { user: decodeURIComponent(user!), password: decodeURIComponent(rest.join(':')) };
  } catch {
    throw badRequest('The credentials in the URL hold a % that starts no escape');
  }
}

function withoutSecrets(target: Target): Target {
  const parts = splitUrl(target.url)!;
  const headers = target.headers?.map(
    ([name, value]) => [name, value && isCredentialHeader(name) ? HIDDEN : value] as const,
  );
  const url = joinUrl({ ...parts, userInfo: parts.userInfo && HIDDEN });
  return { ...target, url, ...(headers && { headers }) };
}

/** A secret is kept only for the same URL, or whoever may edit could have it sent to themselves. */
function withKeptSecrets(given: Target, before: Target | undefined): Target {
  const parts = partsOf(given);
  const same = before && bareUrl(before) === bareUrl(given) ? before : undefined;
  function kept(secret: string | undefined, what: string): string {
    if (secret) return secret;
    throw badRequest(`${HIDDEN} keeps ${what} only where that is stored for the same URL`);
  }
  if (parts.userInfo === HIDDEN) {
    parts.userInfo = kept(same && splitUrl(same.url)!.userInfo, "a URL's user and password");
  }
  const headers = given.headers?.map(([name, value]) => {
    if (value !== HIDDEN || !isCredentialHeader(name)) return [name, value] as const;
    const stored = same?.headers?.find(([other]) => other.toLowerCase() === name.toLowerCase());
    return [name, kept(stored?.[1], `the header ${name}`)] as const;
  });
  return { ...given, url: joinUrl(parts), headers };
}
