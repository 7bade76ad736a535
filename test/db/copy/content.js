import { collect } from '../../helpers/store.js';

const sorted = (rows, keyOf) => rows.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
const ofEach = async (items, read) => (await Promise.all(items.map(read))).flat();

/** All that a store gives, in lists. It cannot list what the second argument names. */
export async function contentOf(store, { collections, services, requests = [], since = 0 }) {
  const { devices, history, context } = store;
  const known = await collect(devices.all());
  const names = known.map(({ endpoint }) => endpoint);
  const series = await ofEach(services, (service) => collect(context.series({ service })));
  const ids = (await collect(store.deliveries.matching({}))).map(({ id }) => id);
  return {
    known,
    registered: sorted(await collect(devices.registered()), (one) => one.registration.endpoint),
    lastAddresses: await ofEach(names, async (name) => (await devices.lastAddress(name)) ?? []),
    cached: await ofEach(names, (name) => devices.latest(name, [])),
    values: await ofEach(names, async (name) =>
      ofEach(await devices.latest(name, []), ({ path }) => collect(history.values(name, path, {}))),
    ),
    events: await ofEach(names, (name) => collect(history.events(name, {}))),
    receipts: [...(await devices.receipts(since, 1000))],
    observers: await collect(store.observers.all()),
    requests: [
      ...(await collect(store.requests.unfinished())),
      ...(await ofEach(requests, (id) => store.requests.find(id))),
    ],
    deliveries: await store.deliveries.find(ids, { withBody: true }),
    waiting: await ofEach(await store.outbox.waitingDestinations(), (key) =>
      store.outbox.waiting(key, 100),
    ),
    documents: await ofEach(collections, (name) => collect(store.documents.all(name))),
    accounts: await store.accounts.all(),
    tokens: await store.accounts.tokens(),
    audit: (await store.audit.find({ limit: 1000 })).rows,
    entities: sorted(await collect(context.entities()), ({ type, id }) => `${type} ${id}`),
    series,
    samples: await ofEach(series, (key) => collect(context.samples(key, {}))),
  };
}
