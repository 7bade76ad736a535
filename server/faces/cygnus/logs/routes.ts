import type { Lifecycle, Request, ResponseObject, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { logLevelRoutes } from '../../common/log-level.js';
import { alreadyExists, invalidValue, notFound, unsupported } from '../errors.js';
import { type ManagementRoute, managementRoutes } from '../route.js';
import { APPENDER_CLASSES } from './appender.js';
import type { Layered } from './layered.js';
import { compileLayout } from './layout.js';
import {
  type AppenderSettings,
  LEVELS,
  type Log,
  LOGGER_NAMES,
  type LoggerSettings,
} from './log.js';

interface Kind<Item extends { name: string }, Body> {
  noun: 'Appender' | 'Logger';
  items: Layered<Item>;
  body: Joi.ObjectSchema;
  read: (body: Body) => Item;
  show: (item: Item) => object;
}

interface AppenderBody {
  appender: { name: string; class: string };
  pattern: { layout: string; ConversionPattern: string };
}

const TEXT = Joi.string().max(1024).required();
const APPENDER = Joi.object({
  appender: Joi.object({ name: TEXT, class: TEXT }).required(),
  pattern: Joi.object({ layout: TEXT, ConversionPattern: TEXT }).required(),
});
const LOGGER = Joi.object({ logger: Joi.object({ name: TEXT, level: TEXT }).required() });
const TRANSIENT = Joi.boolean().default(true).description('With false, it is the stored set');

const bare = (className: string): string => className.replace(/^org\.apache\.log4j\./, '');

function readAppender({ appender, pattern }: AppenderBody): AppenderSettings {
  const { name } = appender;
  if (!/^[\w-]{1,64}$/.test(name)) throw invalidValue('A name must be up to 64 of A-Za-z0-9_-');
  const kind = APPENDER_CLASSES.find((known) => known === bare(appender.class));
  if (!kind) {
    const known = APPENDER_CLASSES.join(', ');
    throw unsupported(
      'APPENDER',
      `The class ${appender.class} is not supported; there are ${known}`,
    );
  }
  if (bare(pattern.layout) !== 'PatternLayout') {
    throw unsupported(
      'APPENDER',
      `The layout ${pattern.layout} is not supported; use PatternLayout`,
    );
  }
  compileLayout(pattern.ConversionPattern);
  return { name, kind, pattern: pattern.ConversionPattern };
}

function readLogger({ logger }: { logger: { name: string; level: string } }): LoggerSettings {
  const { name } = logger;
  if (!LOGGER_NAMES.includes(name)) {
    const known = LOGGER_NAMES.join(', ');
    throw unsupported('LOGGER', `The logger ${name} is not supported; there are ${known}`);
  }
  const given = logger.level.trim().toUpperCase().replace('WARNING', 'WARN');
  const level = LEVELS.find((known) => known === given);
  if (!level) throw invalidValue(`The level must be one of ${LEVELS.join(', ')}`);
  return { name, level };
}

function routesOf<Item extends { name: string }, Body>(kind: Kind<Item, Body>): ServerRoute[] {
  const { noun, items } = kind;
  const key = noun.toLowerCase();
  const paths = ['/v1', ''].map((version) => `${version}/admin/log/${key}s`);
  const query = { name: Joi.string(), transient: TRANSIENT };

  function chosen({ query }: Request, among: readonly Item[]): readonly Item[] {
    const name = query.name as string | undefined;
    if (name === undefined) return among;
    const found = among.find((item) => item.name === name);
    if (!found) throw notFound(`There is no ${key} ${name}`);
    return [found];
  }

  const saving = (method: 'POST' | 'PUT', verb: string): ManagementRoute => ({
    method,
    paths,
    description: `${verb} one of the ${key}s`,
    query: { transient: TRANSIENT },
    body: kind.body.required(),
    async handler({ query, payload }) {
      const item = kind.read(payload as Body);
      let existed = false;
      const check = (others: readonly Item[]): void => {
        existed = others.some(({ name }) => name === item.name);
        if (existed && method === 'POST')
          throw alreadyExists(`${noun} '${item.name}' already exists`);
      };
      if (query.transient) {
        check(items.live);
        items.putTransient(item);
      } else await items.putStored(item, check);
      return { result: `${noun} '${item.name}' ${existed ? 'updated successfully' : 'put'}` };
    },
  });

  return managementRoutes(
    {
      method: 'GET',
      paths,
      description: `The ${key}s, or one`,
      query,
      handler(request) {
        const shown = chosen(request, items.list(request.query.transient as boolean)).map(
          kind.show,
        );
        return { [request.query.name ? key : `${key}s`]: shown };
      },
    },
    saving('POST', 'Adds'),
    saving('PUT', 'Adds or changes'),
    {
      method: 'DELETE',
      paths,
      description: `Removes the ${key}s, or one`,
      query,
      async handler(request) {
        const { name, transient } = request.query as { name?: string; transient: boolean };
        const gone = chosen(request, [...items.live, ...items.list(transient)]);
        await items.remove(
          gone.map((item) => item.name),
          transient,
        );
        return { result: `${name ? `${noun} '${name}'` : `${noun}s`} removed successfully` };
      },
    },
  );
}

/** The shared PUT, answering as the other management routes do. */
function withSuccess(route: ServerRoute): ServerRoute {
  if (route.method !== 'PUT') return route;
  const set = route.handler as (request: Request, h: ResponseToolkit) => ResponseObject;
  const handler: Lifecycle.Method = (request, h) => {
    const { statusCode, source } = set(request, h);
    if (statusCode !== 200) throw invalidValue((source as { error: string }).error);
    return { success: 'true' };
  };
  return { ...route, handler };
}

export function logRoutes(log: Log): ServerRoute[] {
  return [
    ...['/admin/log', '/admin/login']
      .flatMap((path) => logLevelRoutes(log, undefined, path))
      .map(withSuccess),
    ...routesOf({
      noun: 'Appender',
      items: log.appenders,
      body: APPENDER,
      read: readAppender,
      show: ({ name, pattern }) => ({ name, layout: pattern }),
    }),
    ...routesOf({
      noun: 'Logger',
      items: log.loggers,
      body: LOGGER,
      read: readLogger,
      show: (logger) => logger,
    }),
  ];
}
