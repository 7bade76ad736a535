// Prints a subscription as NGSI v2 does. A key that is `undefined` is not sent.
import type { Target } from '../../../../context/calls/targets.js';
import type { Counters, Subscription } from '../../../../context/subscriptions/record.js';
import { timeJson } from '../fields.js';

export function subscriptionJson(one: Subscription, status: string, counters: Counters): object {
  const { subject, content } = one;
  return {
    id: one.id,
    description: one.description,
    expires: timeJson(one.expiresAt),
    status,
    subject: {
      entities: subject.entities,
      condition: {
        attrs: subject.watched,
        expression: subject.expression,
        notifyOnMetadataChange: !subject.ignoresMetadata,
      },
    },
    notification: {
      attrs: content.exceptAttributes ? undefined : content.attributes,
      exceptAttrs: content.exceptAttributes,
      metadata: content.metadata?.length ? content.metadata : undefined,
      onlyChangedAttrs: !!content.onlyChanged,
      covered: !!content.covered,
      attrsFormat: content.format,
      ...targetJson(one.target.shown),
      maxFailsLimit: one.maxFailures,
      ...countersJson(counters),
    },
    throttling: one.throttlingSeconds || undefined,
  };
}

function targetJson({ isCustom, url, method, headers, qs, payload, json }: Target): object {
  if (!isCustom) return { http: { url } };
  const tables = {
    headers: headers && Object.fromEntries(headers),
    qs: qs && Object.fromEntries(qs),
  };
  return { httpCustom: { url, method, ...tables, payload, json } };
}

function countersJson(counters: Counters): object {
  return {
    timesSent: counters.timesSent || undefined,
    lastNotification: timeJson(counters.lastNotification),
    lastSuccess: timeJson(counters.lastSuccess),
    lastSuccessCode: counters.lastSuccessCode,
    lastFailure: timeJson(counters.lastFailure),
    lastFailureReason: counters.lastFailureReason,
    failsCounter: counters.failures || undefined,
  };
}
