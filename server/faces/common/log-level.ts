import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Cluster } from '../../../db/cluster.js';
import { adminAction } from '../../enforcer/action.js';
import { shareNews } from '../../fleet/nodes/news.js';
import type { Logger } from '../../support/logger.js';

const LEVELS = new Map([
  ['DEBUG', 'debug'],
  ['INFO', 'info'],
  ['WARNING', 'warn'],
  ['WARN', 'warn'],
  ['ERROR', 'error'],
  ['FATAL', 'fatal'],
]);

/**
 * Shows and sets a log's level, until the next start, as FIWARE's programs do.
 * @param cluster whose nodes take the level too, for their own `logger`
 */
export function logLevelRoutes(
  logger: Pick<Logger, 'level'>,
  cluster?: Cluster,
  path = '/admin/log',
): ServerRoute[] {
  const tell = shareNews<string>(cluster, 'log level', (told) => (logger.level = told));
  const level = Joi.any().description(`One of ${[...LEVELS.keys()].join(', ')}`);
  return [
    {
      method: 'GET',
      path,
      options: {
        description: 'The level of the log',
        plugins: { enforcer: adminAction('log', 'read') },
      },
      handler: () => ({ level: (logger.level ?? 'info').toUpperCase() }),
    },
    {
      method: 'PUT',
      path,
      options: {
        description: 'Sets the level of the log, until the next start',
        validate: { query: Joi.object({ level }).unknown() },
        payload: { parse: false },
        plugins: { enforcer: adminAction('log', 'write') },
      },
      handler({ query }, h) {
        const given: unknown = query.level;
        if (!given) return h.response({ error: 'log level missing' }).code(400);
        const chosen = typeof given === 'string' && LEVELS.get(given.trim().toUpperCase());
        if (!chosen) return h.response({ error: 'invalid log level' }).code(400);
        logger.level = chosen;
        void tell(chosen);
        return h.response().code(200);
      },
    },
  ];
}
