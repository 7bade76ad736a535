import { isDeepStrictEqual } from 'node:util';
import type { Json } from '../../../../db/context-records.js';
import type { Destination } from '../../../../db/records.js';
import { parseHostName } from '../../../../workers/channels/addresses.js';
import { HIDDEN } from '../../../context/calls/targets.js';
import { InputError } from '../../../support/errors.js';
import { parseUrl } from '../../../support/url.js';
import type { FaceParts } from '../../common/face.js';
import { numberIn, optionalText, requiredText } from './reading.js';
import type { StoredAction } from './types.js';

/** Stands for the server's own channel, which is looked up at the time of sending. */
const SERVERS_HOST = 'settings';

/** Keeps the channel settings and keys that a rule brings. */
export class OwnChannels {
  readonly #parts: Pick<FaceParts, 'secrets' | 'fleet'>;

  constructor(parts: Pick<FaceParts, 'secrets' | 'fleet'>) {
    this.#parts = parts;
  }

  seal(own: object): string {
    return this.#parts.secrets.seal(JSON.stringify(own));
  }

  /**
   * What the first of these actions with the same `place` has sealed. A secret is kept only for
   * that, or whoever may edit a rule could have it sent to themselves.
   */
  kept<Own>(
    before: readonly StoredAction[],
    place: unknown,
    placeOf: (own: Own) => unknown,
  ): Own | undefined {
    return before
      .map(({ sealed }) => this.#openIfPossible<Own>(sealed))
      .find((own) => own && isDeepStrictEqual(placeOf(own), place));
  }

  /** Throws an `InputError`, also for an address that may not be called. */
  host(given: Json | undefined, what: string): string {
    const host = parseHostName(requiredText(given, what).trim());
    const url = host && parseUrl(`http://${inUrl(host)}`);
    if (!url) throw new InputError(`${what} must be a name or an IP address, with no macro`);
    this.checkAddress(url);
    return host;
  }

  checkAddress(url: URL): void {
    this.#parts.fleet.destinations.of({ method: 'POST', url });
  }

  /** @param line tells apart those that wait for each other in one channel */
  destination(
    scheme: string,
    host: string | undefined,
    sealed: string | undefined,
    line = '',
  ): Destination {
    const { secrets } = this.#parts;
    const url = `${scheme}://${host ?? SERVERS_HOST}`;
    const key = secrets.digest(JSON.stringify([url, sealed && secrets.open(sealed), line]));
    return { key, method: 'SEND', url, sealedAuthorization: sealed };
  }

  /** An action whose secrets are lost with their key can still be replaced. */
  #openIfPossible<Own>(sealed: string | undefined): Own | undefined {
    try {
      return sealed ? (JSON.parse(this.#parts.secrets.open(sealed)) as Own) : undefined;
    } catch {
      return undefined;
    }
  }
}

const inUrl = (host: string): string => (/^[^[].*:|^:/.test(host) ? `[${host}]` : host);

/** Of settings that have been checked. */
export function hostAndPort({ host, port }: { host: string; port?: Json }): string {
  return inUrl(host.trim()) + (port ? `:${numberIn(port)}` : '');
}

export function portOf(given: Json | undefined, what: string): number | undefined {
  if (given === undefined || given === null) return undefined;
  const port = numberIn(given);
  if (Number.isInteger(port) && port >= 1 && port <= 65535) return port;
  throw new InputError(`${what} must be a port from 1 to 65535`);
}

/** A text with no control character; for `***`, the one that is kept. */
export function secretOf(
  given: Json | undefined,
  kept: string | undefined,
  what: string,
): string | undefined {
  const text = optionalText(given, what);
  if (text && /\p{Cc}/u.test(text)) throw new InputError(`${what} has a control character`);
  if (text !== HIDDEN) return text;
  if (kept) return kept;
  throw new InputError(
    `${HIDDEN} keeps ${what} only where that is stored for the same destination`,
  );
}

/** With `***` for each of these keys that has a value. */
export function hiding<Given extends object>(given: Given, ...keys: string[]): Given {
  const shown = Object.entries(given).map(([key, value]: [string, unknown]) => [
    key,
    value && keys.includes(key) ? HIDDEN : value,
  ]);
  return Object.fromEntries(shown) as Given;
}
