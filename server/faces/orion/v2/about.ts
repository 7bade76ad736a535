import type { ServerRoute } from '@hapi/hapi';
import { PACKAGE } from '../../../support/version.js';
import { ownPath } from '../../common/plugin.js';
import { PREFIX } from '../prefix.js';
import { v2Route } from './route.js';

/** Clients choose their dialect by this number, so it is that of the Orion which is followed. */
const ORION_VERSION = '4.7.0';

const LISTS = ['entities', 'types', 'subscriptions', 'registrations'];

export function aboutRoutes(): ServerRoute[] {
  return [
    v2Route({
      method: 'GET',
      path: '/v2',
      description: 'Where the lists of NGSI v2 lie',
      handler: (request) =>
        Object.fromEntries(
          LISTS.map((list) => [`${list}_url`, ownPath(request, PREFIX, `/v2/${list}`)]),
        ),
    }),
    v2Route({
      method: 'GET',
      path: '/version',
      description: "The version of Orion's API that is served, and Scampi's own",
      handler: () => ({ orion: { version: ORION_VERSION }, scampi: { version: PACKAGE.version } }),
    }),
  ];
}
