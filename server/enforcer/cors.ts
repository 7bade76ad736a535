import Boom from '@hapi/boom';
import type { Lifecycle, Plugin, Request } from '@hapi/hapi';
import { parseUrl } from '../support/url.js';

/** The tag of the proxy's routes, which know what a call does only once it is matched. */
export const PROXY_TAG = 'proxy';

const EXPOSED =
  'Location, Retry-After, WWW-Authenticate, X-Total-Count, Fiware-Correlator, Fiware-Total-Count';
const PREFLIGHT_SECONDS = 600;
const SAFE_VERBS = ['get', 'head', 'options'];
const FORM_TYPES = /^\s*(text\/plain|multipart\/form-data|application\/x-www-form-urlencoded|$)/i;

/** Which pages of other origins may call. */
export class Origins {
  readonly #listed: ReadonlySet<string>;
  readonly #allowsAny: boolean;

  /** Origins as browsers spell them, or `*`. */
  constructor(origins: readonly string[]) {
    this.#listed = new Set(origins.filter((origin) => origin !== '*'));
    this.#allowsAny = origins.includes('*');
  }

  /** Whether an answer depends on `Origin`. */
  get vary(): boolean {
    return this.#allowsAny || this.#listed.size > 0;
  }

  /** The headers that let the caller's page read an answer, where it may. */
  grant(request: Request): Record<string, string> | undefined {
    const { origin } = request.raw.req.headers;
    if (origin === undefined) return undefined;
    if (this.#listed.has(origin)) {
      return { 'Access-Control-Allow-Origin': origin, 'Access-Control-Allow-Credentials': 'true' };
    }
    return this.#allowsAny ? { 'Access-Control-Allow-Origin': '*' } : undefined;
  }

  /** Throws a 403 where a page that is not allowed has asked for something with an effect. */
  checkWrite(request: Request): void {
    const { origin } = request.raw.req.headers;
    if (!isFromElsewhere(request) || this.#listed.has(origin ?? '')) return;
    if (!this.grant(request)) throw notAllowed();
    if (isCrossSite(request) && mayUseRememberedPassword(request)) {
      throw Boom.forbidden('For this call, send a token or list the origin in SCAMPI_CORS_ORIGINS');
    }
  }

  /** Throws a 403 where a browser says that a page that is not allowed is behind a request. */
  checkSite(request: Request): void {
    if (isCrossSite(request) && !this.grant(request)) throw notAllowed();
  }
}

/** Answers preflights, marks every answer, and keeps other sites from using a browser's login. */
export function corsPlugin(origins: Origins): Plugin<void> {
  const grant: Lifecycle.Method = (request, h) => {
    const { req, res } = request.raw;
    const granted = origins.grant(request);
    // On the raw response, they reach errors and proxied answers alike.
    for (const [name, value] of Object.entries(granted ?? {})) res.setHeader(name, value);
    if (origins.vary) res.setHeader('Vary', 'Origin');

    const verb = req.headers['access-control-request-method'];
    if (request.method !== 'options' || !verb || req.headers.origin === undefined) {
      if (granted) res.setHeader('Access-Control-Expose-Headers', EXPOSED);
      return h.continue;
    }
    if (!granted) throw notAllowed();
    const headers = req.headers['access-control-request-headers'];
    res.setHeader('Access-Control-Allow-Methods', verb);
    if (headers) res.setHeader('Access-Control-Allow-Headers', headers);
    res.setHeader('Access-Control-Max-Age', PREFLIGHT_SECONDS);
    return h.response().code(204).takeover();
  };

  const check: Lifecycle.Method = (request, h) => {
    const { tags, plugins } = request.route.settings;
    if (tags?.includes(PROXY_TAG)) return h.continue;
    // Reads too: many reach a device, and such a page could not see the answer anyway.
    if (plugins?.enforcer !== 'open') origins.checkSite(request);
    if (hasEffect(request)) origins.checkWrite(request);
    return h.continue;
  };

  // hapi's own Vary, for compression, would replace the one on the raw response.
  const keepVary: Lifecycle.Method = ({ response }, h) => {
    if (!Boom.isBoom(response)) response.vary('Origin');
    return h.continue;
  };

  return {
    name: 'cors',
    register(server) {
      server.ext('onRequest', grant);
      server.ext('onPreAuth', check);
      if (origins.vary) server.ext('onPreResponse', keepVary);
    },
  };
}

function hasEffect({ method, query, route }: Request): boolean {
  const declaration = route.settings.plugins?.enforcer;
  const isWrite = typeof declaration === 'object' && declaration.method === 'write';
  return isWrite || !SAFE_VERBS.includes(method) || 'cburl' in query;
}

/** Browsers send `Sec-Fetch-Site` over HTTPS and to loopback, also for links and images. */
function isCrossSite({ raw }: Request): boolean {
  const site = raw.req.headers['sec-fetch-site'];
  return site === 'cross-site' || site === 'same-site';
}

function isFromElsewhere(request: Request): boolean {
  const { origin, 'sec-fetch-site': site } = request.raw.req.headers;
  if (isCrossSite(request)) return true;
  // The browser's word holds also behind a reverse proxy that changes `Host`.
  if (origin === undefined || site === 'same-origin') return false;
  // In front of plain HTTP, something else may end TLS.
  return ![request.server.info.protocol, 'https'].some((scheme) => {
    const own = `${scheme}://${request.info.host}`;
    return parseUrl(own)?.origin === origin;
  });
}

/** Under `*`, a preflight stops a browser's own credentials. But these requests need none. */
function mayUseRememberedPassword({ method, raw }: Request): boolean {
  const { authorization = '', 'content-type': type = '' } = raw.req.headers;
  const isSimple = ['get', 'head', 'post'].includes(method) && FORM_TYPES.test(type);
  return isSimple && /^basic /i.test(authorization);
}

function notAllowed(): Boom.Boom {
  return Boom.forbidden('This request comes from a page that SCAMPI_CORS_ORIGINS does not allow');
}
