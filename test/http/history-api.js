import { History } from '#dist/server/fleet/history/history.js';
import { historyRoutes } from '#dist/server/http/history/routes.js';
import { startApi } from '../helpers/api.js';
import { openStore } from '../helpers/store.js';

/** The history routes over a real store that holds `changes`. */
export async function startHistory(t, changes, timeZone = 'UTC') {
  const store = await openStore(t);
  await store.commit(changes);
  const { inject } = await startApi(t, historyRoutes({ history: new History(store), timeZone }));
  return {
    store,
    inject,
    text: async (path) => (await inject(`/api/hist${path}`)).payload,
    json: async (path) => JSON.parse((await inject(`/api/hist${path}`)).payload),
  };
}
