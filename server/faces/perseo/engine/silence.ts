import type { EntityKey, Json } from '../../../../db/context-records.js';
import { named } from '../../../context/attributes.js';
import type { Broker } from '../../../context/broker.js';
import { scan } from '../../../context/operations/scan.js';
import type { Reaction } from '../../../context/transaction.js';
import { isoMilliseconds, SECOND_MS, type TimeZone } from '../../../support/dates.js';
import { toNumber } from '../epl/operators.js';
import { type EventFields, fieldsOf } from '../events/fields.js';
import type { Watch } from '../rules/no-signal.js';
import type { Rule } from '../rules/rule.js';
import type { Firings } from './firings.js';
import { entityKeyOf, type KnownEntity, type Noticed } from './noticed.js';
import type { Shelf } from './state.js';

export interface SilenceParts {
  broker: Broker;
  noticed: Noticed;
  firings: Firings;
  zone: TimeZone;
  /** Commits what `work` does. */
  transact: (work: (reaction: Reaction) => void) => void;
}

/** The rule's limits in seconds, unless the entity has its own. */
export function limitsFor(watch: Watch, entity: KnownEntity): [least: number, most: number] {
  const own = (name: string | undefined): number | null =>
    name === undefined ? null : toNumber(named(entity.attributes, name)?.value ?? null);
  return [
    own(watch.reportIntervalAttr) ?? watch.reportInterval,
    own(watch.maxTimeDetectionAttr) ?? watch.maxTimeDetection,
  ];
}

/** When the attribute was last written, if the entity counts as silent. */
export function silentSince(watch: Watch, entity: KnownEntity, now: number): number | undefined {
  const lastTime = named(entity.attributes, watch.attribute)?.modifiedAt;
  if (lastTime === undefined) return undefined;
  const [least, most] = limitsFor(watch, entity);
  const seconds = (now - lastTime) / SECOND_MS;
  return seconds > least && seconds < most && watch.picks(entity) ? lastTime : undefined;
}

export function silenceFields(
  watch: Watch,
  entity: KnownEntity,
  now: number,
  zone: TimeZone,
): EventFields {
  const { service, servicePath } = entity;
  const fields = fieldsOf({ kind: 'notice', service, servicePath, entity }, now, zone);
  const added = new Map<string, Json>([
    ['reportInterval', limitsFor(watch, entity)[0]],
    ['lastTime', isoMilliseconds(named(entity.attributes, watch.attribute)!.modifiedAt)],
    ['internalCurrentTime', isoMilliseconds(now)],
  ]);
  return {
    get: (name) => added.get(name) ?? fields.get(name),
    names: () => [...added.keys(), ...fields.names()],
  };
}

/** Of an entity that both the broker and a notice know, the one that has heard of it last. */
function latest(
  { broker, noticed }: SilenceParts,
  watch: Watch,
  key: EntityKey,
): KnownEntity | undefined {
  const [stored, told] = [broker.entities.find(key), noticed.find(key)];
  const timeOf = (entity: KnownEntity | undefined): number =>
    named(entity?.attributes, watch.attribute)?.modifiedAt ?? -Infinity;
  return timeOf(told) > timeOf(stored) ? told : stored;
}

export interface Check {
  rule: Rule;
  watch: Watch;
  shelf: Shelf;
  now: () => number;
  isWanted: () => boolean;
}

/** Fires for each silent entity. It takes breaks, so an entity is looked up when its turn comes. */
export async function checkSilence(parts: SilenceParts, check: Check): Promise<void> {
  const { rule, watch, shelf, now, isWanted } = check;
  const { broker, noticed, firings, zone, transact } = parts;
  /** The silences that have fired, by their start. */
  const told = shelf.map<number>('silences');
  const silent = new Set<string>();
  function visit(key: EntityKey): boolean {
    const entity = isWanted() && latest(parts, watch, key);
    const since = entity ? silentSince(watch, entity, now()) : undefined;
    if (!entity || since === undefined) return isWanted();
    const group = entityKeyOf(key);
    silent.add(group);
    const isRepeat = told.get(group) === since;
    if (isRepeat && !rule.actions.some(({ intervalMs }) => intervalMs)) return true;
    transact((reaction) => {
      if (!isRepeat) told.set(group, since, reaction);
      const fields = silenceFields(watch, entity, reaction.time, zone);
      firings.fire(rule, { fields, group, cause: reaction.cause }, reaction, isRepeat);
    });
    return true;
  }

  const scope = { service: rule.service, servicePaths: [rule.servicePath] };
  const ids = watch.id === undefined ? undefined : [watch.id];
  await scan(broker.entities.within(scope, { ids, type: watch.type }), visit);
  await scan(noticed.within(rule), visit);
  const ended = [...told.entries()].filter(([key]) => !silent.has(key));
  if (!isWanted() || ended.length === 0) return;
  transact((reaction) => ended.forEach(([key]) => told.delete(key, reaction)));
}
