// What the faces on the context history share.
import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { badRequest } from '../../context/errors.js';
import type { Recorder } from '../../context/history/recorder.js';
import { readNotification } from '../../context/ngsi/notification.js';
import { jsonBody } from '../../http/json-body.js';
import { PACKAGE } from '../../support/version.js';
import { causeOf, headerOf, notifiedPlaces, tenantAction } from './fiware-request.js';

export interface NotifyOptions {
  path?: string;
  tags?: string[];
  /** The JSON of a success. Without it, the body is empty. */
  answer?: unknown;
}

export function notifyRoute(recorder: Recorder, options: NotifyOptions = {}): ServerRoute {
  const { path = '/notify', tags, answer } = options;
  const body = jsonBody(Joi.any().description('A normalized NGSI v2 notification, or one of v1'));
  return {
    method: 'POST',
    path,
    options: {
      description: "Stores the attributes of another broker's notification",
      tags,
      ...body,
      app: { ...body.app, takesNotifications: true },
      plugins: { enforcer: tenantAction('write') },
    },
    async handler(request, h) {
      if (/values$/i.test(headerOf(request, 'ngsiv2-attrsformat') ?? '')) {
        throw badRequest('The subscription must have the attrsFormat normalized or legacy');
      }
      const entities = readNotification(request.payload);
      await recorder.notify({
        places: notifiedPlaces(request, entities.length),
        entities,
        cause: causeOf(request),
        timeAttribute: headerOf(request, 'fiware-timeindex-attribute'),
      });
      if (answer === undefined) return h.response().code(200);
      return h.response(JSON.stringify(answer)).type('application/json');
    },
  };
}

export const versionRoute: ServerRoute = {
  method: 'GET',
  path: '/version',
  options: { description: "Scampi's version", plugins: { enforcer: tenantAction('read') } },
  handler: () => ({ version: PACKAGE.version }),
};
