import type { Request, RouteOptions, ServerRoute } from '@hapi/hapi';
import { authorize, readable } from '../../enforcer/access.js';
import { LIST_ACTION, type Method, onDevice } from '../../enforcer/action.js';
import { pageOf } from '../../http/paging.js';
import { PAGING, strictQuery } from '../../http/schemas.js';
import { entryBody } from './body.js';
import { type Entries, type Entry, noSuchDevice } from './entries.js';
import type { GivenEntry } from './fields.js';
import { endpointOf, MAC_PATH, parseMac } from './mac.js';
import { shownStats, STATS_QUERY } from './stats.js';

const DEVICES = '/api/v1/devices';
const DEVICE = `${DEVICES}/{mac}`;

const shown = ({ mac, url }: Entry): object => ({ mac, external_url: url });

function macOf({ params }: Request): string {
  const mac = parseMac(params.mac);
  if (!mac) throw noSuchDevice();
  return mac;
}

/** Decided by the MAC alone, so a refusal does not tell whether the entry exists. */
const onEntry = (method: Method): RouteOptions['plugins'] => ({
  enforcer: (request) => onDevice(endpointOf(macOf(request)), method),
});

export const entryRoutes = (entries: Entries): ServerRoute[] => [
  {
    method: 'GET',
    path: DEVICES,
    options: {
      description: 'The entries, by MAC',
      validate: { query: strictQuery(PAGING).with('page', 'limit') },
      plugins: { enforcer: LIST_ACTION },
    },
    async handler(request, h) {
      const found = await readable(request, entries.list(), ({ mac }) => endpointOf(mac));
      return pageOf(h, found, request.query, shown);
    },
  },
  {
    method: 'POST',
    path: DEVICES,
    options: {
      description: 'Adds an entry',
      ...entryBody('required'),
      plugins: { enforcer: 'deferred' },
    },
    async handler(request, h) {
      const given = request.payload as GivenEntry;
      const mac = parseMac(given.mac);
      // Without a MAC, `add` refuses.
      if (mac) await authorize(request, onDevice(endpointOf(mac), 'write'));
      const entry = await entries.add(given);
      return h.response(shown(entry)).created(`${DEVICES}/${entry.mac}`);
    },
  },
  {
    method: 'GET',
    path: DEVICE,
    options: { description: 'An entry', plugins: onEntry('read') },
    handler: (request) => shown(entries.get(macOf(request))),
  },
  ...(['PUT', 'PATCH'] as const).map((method): ServerRoute => ({
    method,
    path: DEVICE,
    options: {
      description: "Changes an entry's target",
      ...entryBody('optional'),
      plugins: onEntry('write'),
    },
    handler: async (request) =>
      shown(await entries.change(macOf(request), request.payload as GivenEntry)),
  })),
  {
    method: 'DELETE',
    path: DEVICE,
    options: {
      description: 'Removes an entry with its visits',
      payload: { parse: false },
      plugins: onEntry('write'),
    },
    async handler(request, h) {
      await entries.remove(macOf(request));
      return h.response().code(204);
    },
  },
  {
    method: 'GET',
    path: `${DEVICE}/stats`,
    options: {
      description: "An entry's visits, by day",
      validate: { query: STATS_QUERY },
      plugins: onEntry('read'),
    },
    async handler(request) {
      const mac = macOf(request);
      return shownStats(mac, await entries.days(mac), request.query);
    },
  },
];

export const redirectRoute = (entries: Entries): ServerRoute => ({
  method: 'GET',
  path: '/{mac}',
  options: {
    description: "Redirects to an entry's target with a 302, and counts the visit",
    app: { onlyPaths: MAC_PATH },
    // Also for the 404, since the entry may come later.
    cache: { otherwise: 'no-store' },
    plugins: { enforcer: 'open' },
  },
  handler(request, h) {
    const entry = entries.get(macOf(request));
    if (request.method === 'get') entries.countVisit(entry);
    return h.redirect(entry.url.replaceAll(/\P{ASCII}+/gu, (text) => encodeURIComponent(text)));
  },
});
