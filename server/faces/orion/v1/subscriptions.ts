import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { SubscriptionSettings } from '../../../context/subscriptions/record.js';
import type { Subscriptions } from '../../../context/subscriptions/subscriptions.js';
import type { Clock } from '../../../support/clock.js';
import { SECOND_MS } from '../../../support/dates.js';
import { listOf, NAMES, namesOf, selectorsOf } from './bodies.js';
import { DURATION, durationMs } from './duration.js';
import { type SubscriptionBody, subscriptionRoutes } from './subscription-routes.js';

interface Body extends SubscriptionBody {
  throttling?: string;
  notifyConditions?: { condValues?: string[] }[];
}

type Chosen = Pick<SubscriptionSettings, 'subject' | 'content'>;

const BLANK: Chosen = {
  subject: { entities: [], watched: [] },
  content: { format: 'legacy', attributes: [] },
};

/** Not a template of Joi's, which would call the `toString` that a given object has. */
function unsupportedType(faults: Joi.ErrorReport[]): Error | Joi.ErrorReport[] {
  const given: unknown = faults[0]!.value;
  if (given === undefined) return faults;
  const text = typeof given === 'string' ? given : JSON.stringify(given);
  return new Error(`invalid notify condition type: /${text}/; only ONCHANGE is supported`);
}

const CONDITION = Joi.object({
  type: Joi.string().valid('ONCHANGE').insensitive().required().error(unsupportedType),
  condValues: NAMES,
});

export function contextSubscriptionRoutes(
  subscriptions: Subscriptions,
  clock: Clock,
): ServerRoute[] {
  /** What v1 has no word for stays as it is. */
  function changesOf(body: Partial<Body>, before: Chosen): Chosen & Partial<SubscriptionSettings> {
    const { entities, notifyConditions, attributes, reference, duration, throttling } = body;
    return {
      subject: {
        ...before.subject,
        ...(entities && { entities: selectorsOf(entities) }),
        ...(notifyConditions && { watched: watchedBy(notifyConditions) }),
      },
      content: {
        ...before.content,
        ...(attributes && { attributes: namesOf(attributes), exceptAttributes: undefined }),
      },
      ...(reference && { target: { url: reference } }),
      ...(duration && { expiresAt: clock.now() + durationMs(duration) }),
      ...(throttling && { throttlingSeconds: durationMs(throttling, 'throttling') / SECOND_MS }),
    };
  }

  return subscriptionRoutes<Body>({
    subject: 'changes of entities',
    paths: {
      create: ['/subscribeContext', '/contextSubscriptions'],
      update: ['/updateContextSubscription'],
      remove: ['/unsubscribeContext'],
      own: ['/contextSubscriptions/{id}'],
    },
    keys: { throttling: DURATION, notifyConditions: listOf(CONDITION) },
    async create(scope, body) {
      const start = { status: 'active', target: { url: body.reference } } as const;
      return (await subscriptions.create(scope, { ...start, ...changesOf(body, BLANK) })).id;
    },
    update: (service, id, body) =>
      subscriptions.update(service, id, (before) => changesOf(body, before)),
    remove: (service, id) => subscriptions.remove(service, id),
    answer: (subscriptionId, { duration, throttling }) => ({
      subscribeResponse: { subscriptionId, duration, throttling },
    }),
    failure: (errorCode, subscriptionId) => ({ subscribeError: { subscriptionId, errorCode } }),
  });
}

/** Any condition fires it, so one that names no attribute watches all. */
function watchedBy(conditions: NonNullable<Body['notifyConditions']>): string[] {
  const lists = conditions.map(({ condValues = [] }) => condValues);
  return lists.some(({ length }) => length === 0) ? [] : namesOf(lists.flat());
}
