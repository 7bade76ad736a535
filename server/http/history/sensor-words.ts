import type { Lifecycle } from '@hapi/hapi';
import { mayStill } from '../../enforcer/access.js';
import { onDevice } from '../../enforcer/action.js';
import type { History, Sensor } from '../../fleet/history/history.js';
import { InputError } from '../../support/errors.js';
import { idSchema } from '../schemas.js';

/** The last word of a sensor's route. */
export const SENSOR_OF_WORD = new Map<string, Sensor>([
  ['temp', 'temperature'],
  ['hum', 'humidity'],
]);

/**
 * `/api/hist/events/temp` is the events of a client `temp`, or where there is none the temperature
 * of a client `events`. That is a redirect, so that the enforcer decides on the right client.
 */
export function redirectClientNamedEvents(history: History): Lifecycle.Method {
  return async (request, h) => {
    const { params, url } = request;
    const { ep } = params as { ep: string };
    const sensor = SENSOR_OF_WORD.get(ep);
    if (!sensor || (await history.knows(ep)) || !(await history.knows('events'))) return h.continue;
    // The redirect would tell that the client exists.
    if (!(await mayStill(request, onDevice('events', 'read')))) return h.continue;

    const search = new URLSearchParams(url.search);
    const instance = idSchema.label('instance').validate(search.get('instance') ?? undefined);
    if (instance.error) throw new InputError(instance.error.message);
    search.delete('instance');
    const path = await history.sensorPath('events', sensor, instance.value);
    const query = search.size > 0 ? `?${search.toString()}` : '';
    return h
      .redirect(`/api/hist/events/${path.join('/')}${query}`)
      .code(307)
      .takeover();
  };
}
