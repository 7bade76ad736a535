// What a subscription sends for a change.
import type { AttributeValue, Entity, Json, Metadatum } from '../../../db/context-records.js';
import type { Destination, OwnCall } from '../../../db/records.js';
import { named, NO_METADATA } from '../attributes.js';
import { buildCall } from '../calls/http-template.js';
import type { Target, Targets } from '../calls/targets.js';
import type { Cause } from '../cause.js';
import { shown, type ShownEntity } from '../ngsi/shown.js';
import { contextResponsesJson } from '../ngsi/v1-elements.js';
import { entityJson } from '../ngsi/v2-writer.js';
import { partsOf, type Values } from '../substitution.js';
import { tenancyHeaders } from '../tenancy.js';
import type { EntityEvent } from '../transaction.js';
import type { Content, Subscription } from './record.js';
import { tagOf } from './tag.js';

export interface Notification {
  destination: Destination;
  body: string;
  call: OwnCall;
}

/** Throws where the values make no call of a custom target, or the address is denied. */
export function notificationOf(
  subscription: Subscription,
  event: EntityEvent,
  { correlator }: Cause,
  targets: Targets,
): Notification {
  const { id, target, content } = subscription;
  const entity = event.after!;
  const custom =
    target.shown.isCustom && buildCall(decoded(targets.open(target)), valuesOf(entity));
  const headers = new Map([
    ...Object.entries(tenancyHeaders(entity)).map(
      ([name, value]) => [name.toLowerCase(), value] as const,
    ),
    ...(custom?.headers ?? []),
    ['fiware-correlator', correlator],
    ['ngsiv2-attrsformat', custom?.body === undefined ? content.format : 'custom'],
  ]);
  return {
    destination: targets.destinationOf(target, custom?.url.origin),
    body: custom?.body ?? JSON.stringify(bodyOf(subscription, contentOf(content, event))),
    call: { url: custom?.url.href, ...targets.ownHeaders(headers), tag: tagOf(id) },
  };
}

function bodyOf({ id: subscriptionId, content: { format } }: Subscription, one: ShownEntity): Json {
  switch (format) {
    case 'legacy': {
      const contextResponses = contextResponsesJson([one]);
      return { subscriptionId, originator: 'localhost', contextResponses };
    }
    case 'simplifiedNormalized':
      return entityJson(one, 'normalized');
    case 'simplifiedKeyValues':
      return entityJson(one, 'keyValues');
    default:
      return { subscriptionId, data: [entityJson(one, format)] };
  }
}

function contentOf(content: Content, event: EntityEvent): ShownEntity {
  const { attributes: names, exceptAttributes, metadata, onlyChanged, covered } = content;
  const entity = event.after!;
  const own = (onlyChanged ? event.changed : entity.attributes).filter(
    ({ name }) => !exceptAttributes?.includes(name),
  );
  const lacking = (covered ? names : [])
    .filter((name) => !/^(\*|dateCreated|dateModified)$/.test(name))
    .filter((name) => !named(entity.attributes, name))
    .map((name) => ({ name, type: 'None', value: null, metadata: NO_METADATA }));
  const builtInsOf = (attribute: AttributeValue): Metadatum[] => builtIns(attribute, event);
  const attributes = [...own, ...lacking];
  return shown({ ...entity, attributes }, { attributes: names, metadata, builtInsOf });
}

/** Only an attribute that the write names has them. */
function builtIns({ name }: AttributeValue, { before, written }: EntityEvent): Metadatum[] {
  if (!named(written, name)) return [];
  const had = named(before?.attributes, name);
  const actionType = { name: 'actionType', type: 'Text', value: had ? 'update' : 'append' };
  if (!had) return [actionType];
  return [actionType, { name: 'previousValue', type: had.type, value: had.value }];
}

function valuesOf(entity: Entity): Values {
  const own = ['id', 'type', 'service', 'servicePath'] as const;
  function lookUp(name: string): Json | undefined {
    const attribute = named(entity.attributes, name);
    if (attribute) return attribute.value;
    const key = own.find((one) => one === name);
    return key && entity[key];
  }
  return { lookUp, unknownText: '' };
}

/** Orion's users write `%22` for a quote, since Orion refuses the quote itself. */
function decoded(target: Target): Target {
  const { payload, headers } = target;
  return {
    ...target,
    payload: payload && withoutEscapes(payload),
    headers: headers?.map(([name, value]) => [name, withoutEscapes(value)]),
  };
}

/** A macro's name stays as it is, and so does a `%` that starts no escape of UTF-8. */
function withoutEscapes(template: string): string {
  function decode(escapes: string): string {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  }
  return partsOf(template)
    .map((part, at) => (at % 2 ? `\${${part}}` : part.replace(/(%[\da-f]{2})+/gi, decode)))
    .join('');
}
