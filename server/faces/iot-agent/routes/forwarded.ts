// The queries and updates that an outside Orion forwards, in either version.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AttributeValue } from '../../../../db/context-records.js';
import type { Cause } from '../../../context/cause.js';
import type { ShownEntity } from '../../../context/ngsi/shown.js';
import type { GivenEntity } from '../../../context/ngsi/v2-reader.js';
import { compileSelectors, type Selector } from '../../../context/selector.js';
import { isInScope, type Scope } from '../../../context/tenancy.js';
import type { Agent } from '../agent.js';
import type { Device } from '../devices.js';
import { AgentError } from '../errors.js';
import { slicesOf } from '../linker.js';

export const MAX_ENTITIES = 1000;

export interface Forwarding {
  agent: Agent;
  scope: Scope;
  cause: Cause;
  /** Rejects where the caller may not write to these devices. */
  authorize: (endpoints: string[]) => Promise<void>;
}

export async function query(
  { agent, scope }: Forwarding,
  selectors: readonly Selector[],
  names: readonly string[] | undefined,
): Promise<ShownEntity[]> {
  const found = await selected(agent, scope, selectors);
  if (found.length === 0) throw notFound(selectors[0]?.id ?? selectors[0]?.idPattern);
  const asked = names?.length && !names.includes('*') ? names : undefined;
  const values = await Promise.all(found.map((one) => agent.provided.valuesOf(one, asked)));
  // Several devices can have one entity.
  const entities = new Map<string, ShownEntity>();
  found.forEach(({ entity: { servicePath, id, type } }, at) => {
    const key = `${servicePath} ${id} ${type}`;
    const attributes = [...(entities.get(key)?.attributes ?? []), ...values[at]!];
    entities.set(key, { id, type, attributes });
  });
  return [...entities.values()];
}

/** Checks all before it sends any. Gives the entities with the types that they have. */
export async function update(
  { agent, scope, cause, authorize }: Forwarding,
  entities: readonly GivenEntity[],
): Promise<ShownEntity[]> {
  const shares = new Map<Device, AttributeValue[]>();
  const updated = entities.map(({ id, type, attributes }) => {
    const devices = withId(agent, scope, { id, type });
    if (!devices[0]) throw notFound(id);
    for (const value of attributes) {
      const device = devices.find((one) => agent.provided.offers(one, value.name)) ?? devices[0];
      if (!shares.has(device)) shares.set(device, []);
      shares.get(device)!.push(value);
    }
    return { id, type: devices[0].record.entityType, attributes };
  });
  await authorize([...shares.keys()].map(({ record }) => record.endpoint));
  const sends = await Promise.all(
    [...shares].map(([device, values]) => agent.provided.prepare(device, values)),
  );
  await Promise.all(sends.map((send) => send(cause)));
  return updated;
}

function withId({ devices }: Agent, scope: Scope, { id, type }: Selector): Device[] {
  return devices
    .withEntityId(scope.service, id!)
    .filter(({ record }) => isInScope(record, scope) && (!type || type === record.entityType));
}

async function selected(agent: Agent, scope: Scope, all: readonly Selector[]): Promise<Device[]> {
  const matches = compileSelectors(all);
  const isByIds = all.length > 0 && all.every(({ id }) => id !== undefined);
  const candidates = isByIds
    ? new Set(all.flatMap((selector) => withId(agent, scope, selector)))
    : agent.devices.inService(scope.service);
  const found: Device[] = [];
  for (const slice of slicesOf(candidates)) {
    found.push(...slice.filter(({ entity }) => isInScope(entity, scope) && matches(entity)));
    if (found.length >= MAX_ENTITIES) break;
    if (!isByIds) await nextTurn();
  }
  return found.slice(0, MAX_ENTITIES);
}

function notFound(id = '.*'): AgentError {
  return new AgentError('DEVICE_NOT_FOUND', `No device has the entity ${id}`);
}
