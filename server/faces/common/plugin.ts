import Boom from '@hapi/boom';
import type {
  Lifecycle,
  Plugin,
  Request,
  ResponseToolkit,
  RouteOptions,
  Server,
  ServerRoute,
} from '@hapi/hapi';
import { NamedError } from '../../context/errors.js';
import type { Face } from './face.js';
import { echoCorrelator } from './fiware-request.js';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/**
 * A parameter of hapi's router takes any text. So routes with `onlyPaths` lie on a virtual host, out
 * of its sight, and the requests that fit one are sent there.
 */
const HOST_APART = 'only-paths.invalid';

const QUERY_IN_PATH = /^\/[^?&]*&/;

export interface MountedFace extends Face {
  name: string;
}

export interface FacesOptions {
  faces: readonly MountedFace[];
  /** The face that a port is for; `undefined` for the main port. */
  faceAtPort: (port: number | undefined) => MountedFace | undefined;
  isOwnDelivery: (webhookId: string) => boolean;
}

declare module '@hapi/hapi' {
  interface PluginsStates {
    /** Set where the request came to a face's own port. */
    faceOfPort?: MountedFace;
  }
}

/** The routes of a face, as they lie on the main port. */
export function mountedRoutes(face: MountedFace): ServerRoute[] {
  const { name, prefix, routes, leaderTakes = 'writes' } = face;
  return routes.map((route) => {
    const options = route.options as RouteOptions;
    const runsOnLeader =
      leaderTakes === 'all' || (leaderTakes === 'writes' && route.method !== 'GET');
    const app = { runsOnLeader, ...options.app, face: name };
    const host = app.onlyPaths && { vhost: HOST_APART };
    return { ...route, ...host, path: prefix + route.path, options: { ...options, app } };
  });
}

/** A path of the request's face as the caller would write it, for a `Location`. */
export function ownPath(request: Request, prefix: string, path: string): string {
  return request.plugins.faceOfPort ? path : prefix + path;
}

/** What all faces share: their own ports, their errors, and the correlator. */
export function facesPlugin({ faces, faceAtPort, isOwnDelivery }: FacesOptions): Plugin<void> {
  const pathsApart = faces
    .flatMap(({ routes }) => routes)
    .flatMap(({ options }) => (options as RouteOptions).app?.onlyPaths ?? []);
  const isApart = ({ server, method, path }: Request): boolean =>
    pathsApart.some((paths) => paths.test(path)) &&
    routeOf(server, method, path)?.settings.app?.onlyPaths !== undefined;

  function faceOf({ route, path, plugins }: Request): MountedFace | undefined {
    if (plugins.faceOfPort) return plugins.faceOfPort;
    if (!isUnrouted(route)) return faces.find(({ name }) => name === route.settings.app?.face);
    return faces.find(({ prefix, ownPaths }) =>
      prefix ? `${path}/`.startsWith(`${prefix}/`) : ownPaths?.test(path),
    );
  }

  return {
    name: 'faces',
    register(server) {
      server.ext('onRequest', (request, h) => {
        const face = faceAtPort(request.raw.req.socket.localPort);
        const hasQueryInPath = request.url && QUERY_IN_PATH.test(request.raw.req.url!);
        if (hasQueryInPath && (face ?? faceOf(request))?.takesQueryInPath) moveToQuery(request);
        if (face) enterBy(face, request);
        if (isApart(request)) request.info.hostname = HOST_APART;
        else if (request.info.hostname === HOST_APART) request.info.hostname = '';
        const id: unknown = request.headers['webhook-id'];
        const isEcho =
          typeof id === 'string' &&
          isOwnDelivery(id) &&
          routeOf(server, request.method, request.path)?.settings.app?.takesNotifications;
        if (!isEcho) return h.continue;
        faceOf(request)?.onEcho?.(request);
        return h.response().code(200).takeover();
      });

      server.ext('onPreResponse', (request, h) => {
        const face = faceOf(request);
        if (face && Boom.isBoom(request.response)) explain(face, request, request.response);
        echoCorrelator(request);
        return face?.omitsCharset ? withoutCharset(request, h) : h.continue;
      });
    },
  };
}

const isUnrouted = ({ method }: Request['route']): boolean => (method as string) === '_special';

/** A face's own port serves that face alone. */
function enterBy(face: MountedFace, request: Request): void {
  request.plugins.faceOfPort = face;
  // hapi leaves no URL where it cannot read the request's, and then refuses it.
  if (!request.url) return;
  const { pathname, search } = request.url;
  request.setUrl(face.prefix + pathname + search, true);
  const route = routeOf(request.server, request.method, request.path);
  if (route && route.settings.app?.face !== face.name) {
    throw Boom.notFound(`There is no route ${request.method.toUpperCase()} ${pathname}`);
  }
}

/** Before anything logs the path, since a value can be a password. From the URL as it was sent. */
function moveToQuery(request: Request): void {
  request.setUrl(request.raw.req.url!.replace('?', '&').replace('&', '?'), true);
}

function routeOf(server: Server, method: string, path: string): Request['route'] | undefined {
  try {
    const route = server.match(method as 'get', path);
    if (route) return route;
    const apart = server.match(method as 'get', path, HOST_APART);
    return apart?.settings.app?.onlyPaths?.test(path) ? apart : undefined;
  } catch {
    // A path that cannot be decoded; the router will say so.
    return undefined;
  }
}

/** hapi always names a charset in an error, so that becomes a response. A 500 stays, to be logged. */
function withoutCharset({ response }: Request, h: ResponseToolkit): Lifecycle.ReturnValue {
  if (!Boom.isBoom(response)) {
    const type = response.headers['content-type'];
    const isJson = type ? type === 'application/json' : typeof response.source === 'object';
    if (isJson) response.charset();
    return h.continue;
  }
  const { statusCode, payload, headers } = response.output;
  if (statusCode === 500) return h.continue;
  const plain = h.response(payload).code(statusCode);
  for (const [name, value] of Object.entries(headers)) plain.header(name, String(value));
  plain.charset();
  return plain;
}

/** hapi skips the later hooks once one returns an error, so the present error is changed. */
function explain(face: MountedFace, request: Request, error: Boom.Boom): void {
  const name = error instanceof NamedError ? error.name : undefined;
  if (error instanceof NamedError) {
    error.output = new Boom.Boom(error.message, { statusCode: error.status }).output;
  } else if (isUnrouted(request.route) && error.output.statusCode === 404) {
    const allowed = METHODS.filter(
      (method) => routeOf(request.server, method, request.path)?.settings.app?.face === face.name,
    ).map((method) => method.toUpperCase());
    if (allowed.length > 0) {
      error.output = Boom.methodNotAllowed('method not allowed', undefined, allowed).output;
    } else if (request.plugins.faceOfPort) {
      // The caller wrote no prefix.
      const { payload } = error.output;
      payload.message = payload.message.replace(` ${face.prefix}/`, ' /');
    }
  }
  if (!face.explain) return;
  const { output } = error;
  const refusal = { status: output.statusCode, name, message: output.payload.message, error };
  const { status = refusal.status, body } = face.explain(refusal, request);
  output.statusCode = status;
  output.payload = body as Boom.Payload;
}
