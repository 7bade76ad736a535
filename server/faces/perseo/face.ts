import type { Lifecycle, Request, ResponseObject, ServerRoute } from '@hapi/hapi';
import type { ContextServices } from '../../context/services.js';
import { TimeZone } from '../../support/dates.js';
import { PACKAGE } from '../../support/version.js';
import type { Face, FaceParts, Refusal } from '../common/face.js';
import { logLevelRoutes } from '../common/log-level.js';
import { Actions, type ActionSettings } from './actions/index.js';
import { Engine } from './engine/engine.js';
import { Relay, RELAY_SCHEME } from './engine/relay.js';
import { eventOfChange } from './events/event.js';
import { eventRoutes } from './routes/events.js';
import { CORE_PATH, perseoRoute } from './routes/route.js';
import { ruleRoutes } from './routes/rules.js';
import { trialRoute } from './routes/trial.js';
import { Book } from './rules/book.js';

const PREFIX = '/perseo';
const LOG_PATH = '/admin/log';
/** An action costs a commit about as much as so many matches of a subscription. */
const MATCHES_PER_ACTION = 10;

/** Perseo's front end and core, fed by the embedded broker and by notices. */
export async function perseoFace(
  parts: FaceParts,
  settings: ActionSettings & { timeZone: string },
  context: ContextServices,
): Promise<Face> {
  const { broker } = context;
  const zone = new TimeZone(settings.timeZone);
  const actions = new Actions(parts, settings, context);
  const book = new Book(parts, actions);
  const engine = new Engine({ ...parts, actions, book, broker, zone });
  await book.restore();
  const relay = new Relay({ ...parts, broker, engine });
  parts.dispatcher.deliverHere(RELAY_SCHEME, relay);
  let isLeading = false;
  book.listeners.push((id, change) => engine.follow(id, change));
  actions.onFailure((id, reason) => engine.noteFailure(id, reason));
  broker.react((write, reaction) => {
    const { key } = write.change;
    const event = book.index.at(key) && eventOfChange(write);
    if (!event) return;
    if (isLeading) engine.take(event, reaction);
    else if (book.index.countActions(key) > 0) relay.add(event, reaction);
  });
  broker.preparers.push((key) => MATCHES_PER_ACTION * book.index.countActions(key));

  const routeParts = { book, engine, actions, broker, zone, clock: parts.clock };
  return {
    prefix: PREFIX,
    routes: [
      ...ruleRoutes(routeParts),
      ...eventRoutes(routeParts),
      trialRoute(routeParts),
      versionRoute,
      ...['', CORE_PATH].flatMap((root) =>
        logLevelRoutes(parts.logger, parts.store.cluster, root + LOG_PATH).map(answeringList),
      ),
    ],
    explain,
    rulePlaces: () => book.all().map(({ rule }) => rule),
    leaderTakes: 'all',
    async lead() {
      await engine.restore();
      isLeading = true;
      engine.start();
    },
    stop() {
      engine.stop();
      actions.stop();
    },
  };
}

const versionRoute = perseoRoute({
  ...{ method: 'GET', path: '/version', access: 'read' },
  description: "Scampi's name and version",
  handler: () => ({
    data: { name: 'scampi', description: PACKAGE.description, version: PACKAGE.version },
  }),
});

/** Perseo answers `[]` where the others send no body. */
function answeringList(route: ServerRoute): ServerRoute {
  if (route.method !== 'PUT') return route;
  const set = route.handler as Lifecycle.Method;
  return {
    ...route,
    handler(request, h) {
      const response = set.call(null, request, h) as ResponseObject;
      return response.statusCode === 200 ? [] : response;
    },
  };
}

function explain({ message }: Refusal, { path }: Request): { body: object } {
  const isBare = [CORE_PATH, LOG_PATH].some((bare) => path.startsWith(PREFIX + bare));
  return { body: { error: message, ...(!isBare && { data: null }) } };
}
