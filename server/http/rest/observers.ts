import type { Lifecycle, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { mayStill } from '../../enforcer/access.js';
import { onDevice } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import { resourceText } from '../../fleet/messages.js';
import type { Observer } from '../../fleet/observers/observer.js';
import { pathTarget, type Target } from '../../lwm2m/target.js';
import { InputError } from '../../support/errors.js';
import { strictQuery } from '../schemas.js';
import { ANY_DEPTH, type DeviceCall, deviceRoutes } from './device-route.js';
import {
  listedObserver,
  listedPath,
  type ObserverBody,
  observerSchema,
  postingOf,
  withoutSecrets,
} from './observer-body.js';
import {
  checkFormat,
  formatSchema,
  requestOptions,
  type RequestQuery,
  requestQuery,
  submit,
} from './submit.js';

export const observerRoutes = (fleet: Fleet): ServerRoute[] => [
  ...['co', 'observes'].flatMap((word) => list(fleet, word)),
  ...add(fleet, 'observe', 'Adds a simple observer; with a body, a composite one'),
  ...add(fleet, 'co', 'Adds a composite observer, which posts the values that meet its condition'),
  ...removeOne(fleet),
  ...removeAll(fleet),
];

const list = ({ observers }: Fleet, word: string): ServerRoute[] =>
  deviceRoutes({
    method: 'GET',
    template: `/{ep}/${word}`,
    description: 'The observers of a client, by path',
    async handle({ endpoint, request }) {
      const mayWrite = await mayStill(request, onDevice(endpoint, 'write'));
      const byTarget = new Map<string, Observer[]>();
      for (const observer of await observers.list(endpoint)) {
        const { key } = observer.target;
        byTarget.set(key, [
          ...(byTarget.get(key) ?? []),
          mayWrite ? observer : withoutSecrets(observer),
        ]);
      }
      return [...byTarget.values()].map(listedPath);
    },
  });

const add = (fleet: Fleet, word: string, description: string): ServerRoute[] =>
  deviceRoutes<{ format?: number }, ObserverBody | null | undefined>({
    method: 'POST',
    template: `/{ep}/{path}/${word}`,
    depths: ANY_DEPTH,
    description,
    query: strictQuery({ format: formatSchema }),
    body: observerSchema.allow(null),
    async handle({ endpoint, path, query: { format }, body }) {
      const { observers, destinations } = fleet;
      checkFormat({ kind: 'read', path, format });
      const isSimple = word === 'observe' && Object.keys(body ?? {}).length === 0;
      const posting = isSimple ? undefined : postingOf(body ?? {}, destinations);
      const observer = await observers.add(endpoint, pathTarget(path), { format, posting });
      if (posting) return listedObserver(observer, posting);
      const others = (await observers.list(endpoint)).filter(
        (other) => other !== observer && other.target.key === observer.target.key,
      );
      return listedPath([observer, ...others]);
    },
  });

const removeOne = ({ observers }: Fleet): ServerRoute[] =>
  deviceRoutes({
    method: 'DELETE',
    template: '/{ep}/{path}/co/{id}',
    depths: ANY_DEPTH,
    description: 'Removes one composite observer',
    params: { id: Joi.number().integer().min(0) },
    async handle({ endpoint, path, request }) {
      const removed = await observers.remove(
        endpoint,
        pathTarget(path),
        request.params.id as number,
      );
      return listedObserver(removed, removed.posting!);
    },
  });

const removeAll = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery & { wait?: boolean }>({
    method: 'DELETE',
    template: '/{ep}/{path}/observe',
    depths: ANY_DEPTH,
    description: 'Removes all observers of a path, and cancels its observation',
    query: requestQuery({
      wait: Joi.boolean().description('Answers only once the device has confirmed it'),
    }).oxor('wait', 'cburl'),
    handle(call) {
      const { wait = false, cburl, timeout } = call.query;
      if (timeout && !wait && !cburl) {
        throw new InputError('"timeout" has no effect without "cburl" or "wait"');
      }
      return endObservation(fleet, call, pathTarget(call.path), wait);
    },
  });

/** The observers go at once. The device's answer to the cancel is awaited only where asked for. */
export async function endObservation(
  fleet: Fleet,
  call: DeviceCall<RequestQuery, unknown>,
  target: Target,
  waits: boolean,
): Promise<Lifecycle.ReturnValueTypes> {
  const { endpoint } = call;
  const options = requestOptions(fleet, call.query);
  if (!waits && !options.destination) {
    const removed = await fleet.observers.removeAll(endpoint, target);
    return { eid: endpoint, resource: resourceText(target), removed };
  }
  fleet.clients.registered(endpoint);
  // In one turn, so that this request sends the cancel, and not the tidying that follows a removal.
  const [, answer] = await Promise.all([
    fleet.observers.removeAll(endpoint, target),
    submit(fleet, call, { kind: 'cancel-observation', target: target.key }, options),
  ]);
  return answer;
}
