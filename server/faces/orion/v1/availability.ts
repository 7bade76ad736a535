import type { ServerRoute } from '@hapi/hapi';
import type {
  Availability,
  AvailabilitySettings,
} from '../../../context/availability/availability.js';
import type { Clock } from '../../../support/clock.js';
import { namesOf, selectorsOf } from './bodies.js';
import { durationMs } from './duration.js';
import { type SubscriptionBody, subscriptionRoutes } from './subscription-routes.js';

/** Published examples leave `/registry` out. */
const inRegistryOrNot = (...paths: string[]): string[] =>
  paths.flatMap((path) => [`/registry${path}`, path]);

export function availabilityRoutes(availability: Availability, clock: Clock): ServerRoute[] {
  function changesOf(body: Partial<SubscriptionBody>): Partial<AvailabilitySettings> {
    const { entities, attributes, reference, duration } = body;
    return {
      ...(entities && { entities: selectorsOf(entities) }),
      ...(attributes && { attributes: namesOf(attributes) }),
      ...(reference && { url: reference }),
      ...(duration && { expiresAt: clock.now() + durationMs(duration) }),
    };
  }

  const update = '/updateContextAvailabilitySubscription';
  return subscriptionRoutes<SubscriptionBody>({
    subject: 'new registrations',
    paths: {
      create: inRegistryOrNot('/subscribeContextAvailability'),
      update: inRegistryOrNot(update, `${update}s`),
      remove: inRegistryOrNot('/unsubscribeContextAvailability'),
      own: inRegistryOrNot('/contextAvailabilitySubscriptions/{id}'),
    },
    async create(scope, body) {
      const settings = changesOf({ attributes: [], ...body }) as AvailabilitySettings;
      return (await availability.create(scope, settings)).id;
    },
    update: (service, id, body) => availability.update(service, id, changesOf(body)),
    remove: (service, id) => availability.remove(service, id),
    answer(subscriptionId, { duration }, isUpdate) {
      const answer = { subscriptionId, duration };
      return isUpdate ? { ...answer, subscribeResponse: answer } : answer;
    },
    failure: (errorCode, subscriptionId) => ({ subscriptionId, errorCode }),
  });
}
