import type { ServerRoute } from '@hapi/hapi';
import type { Store } from '../../../db/store.js';
import type { ContextHistory } from '../../context/history/history.js';
import { placeOf, tenantAction } from '../common/fiware-request.js';
import { noRecords, queryOf, removalSchema, selectionOf } from './query.js';

export function upkeepRoutes(history: ContextHistory, store: Pick<Store, 'fault'>): ServerRoute[] {
  return [
    removal(history, '/v2/entities/{id}', 'an entity'),
    removal(history, '/v2/types/{type}', 'the entities of a type'),
    health(store),
  ];
}

const removal = (history: ContextHistory, path: string, what: string): ServerRoute => ({
  method: 'DELETE',
  path,
  options: {
    description: `Removes the samples of ${what}`,
    validate: { query: removalSchema },
    payload: { parse: false },
    plugins: { enforcer: tenantAction('write') },
  },
  async handler(request, h) {
    const { fromDate: from, toDate: to } = queryOf(request);
    const { service, servicePath } = placeOf(request);
    const selection = await selectionOf(history, request, { service, servicePaths: [servicePath] });
    if ((await history.remove(selection, { from, to })) > 0) return h.response().code(204);
    throw noRecords(`A removal looks in one service path, here ${servicePath}`);
  },
});

const health = (store: Pick<Store, 'fault'>): ServerRoute => ({
  method: 'GET',
  path: '/health',
  options: {
    description: 'Whether samples can be stored',
    plugins: { enforcer: tenantAction('read') },
  },
  handler(_request, h) {
    const output = store.fault();
    if (output === undefined) return { status: 'pass' };
    return h.response({ status: 'fail', details: { store: { status: 'fail', output } } }).code(424);
  },
});
