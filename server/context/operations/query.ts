import type { Entity, EntityKey } from '../../../db/context-records.js';
import { named } from '../attributes.js';
import type { Broker } from '../broker.js';
import type { Cause } from '../cause.js';
import type { Narrowing } from '../entity-table.js';
import { ambiguousId, entityNotFound } from '../errors.js';
import { compileExpression, type Expression } from '../filters/expression.js';
import { compileOrder } from '../filters/order.js';
import type { ShowableEntity } from '../ngsi/shown.js';
import { compileSelectors, type Selector } from '../selector.js';
import type { Scope } from '../tenancy.js';
import { readProviders } from './provided.js';
import { scan } from './scan.js';

/** How many matches an ordered query gathers before it drops those past its page. */
const SORTED_AT_ONCE = 2000;

export interface EntityQuery {
  scope: Scope;
  /** None is all entities. */
  selectors?: readonly Selector[];
  /** What providers are asked for. None, or a `*`, is all. Use `shown` to pick from the result. */
  attributes?: readonly string[];
  /** It tests stored values only. */
  expression?: Expression;
  /** A further test of the stored entities. */
  where?: (entity: Entity) => boolean;
  orderBy?: string;
  limit: number;
  offset?: number;
  /** Asks for `total`, which takes a walk over all matches. */
  count?: boolean;
  skipProviders?: boolean;
}

/** A stored entity with the values of its providers, or one that only they know. */
export type FoundEntity = ShowableEntity & EntityKey;

export interface QueryResult {
  entities: FoundEntity[];
  /** The matches on all pages, where `count` asks for it. */
  total: number | undefined;
}

/** One page, oldest first; entities that only providers know come last. Throws a `ContextError`. */
export async function queryEntities(
  broker: Broker,
  query: EntityQuery,
  cause: Cause,
): Promise<QueryResult> {
  const { scope, selectors = [], expression = {}, limit, offset = 0, count } = query;
  const isSelected = compileSelectors(selectors);
  const holds = compileExpression(expression);
  const { page, matched } = await storedPage(broker, query, (one) => isSelected(one) && holds(one));
  if (query.skipProviders) return { entities: page, total: count ? matched : undefined };

  const isAll = !query.attributes?.length || query.attributes.includes('*');
  const attributes = isAll ? undefined : query.attributes;
  const asked = { scope, selectors, attributes, stored: page, cause };
  const { merged, unstored } = await readProviders(broker, asked);
  const others = unstored.filter((one) => isSelected(one) && holds(undated(one)));
  const start = Math.max(0, offset - matched);
  return {
    entities: merged.concat(others.slice(start, start + limit - page.length)),
    total: count ? matched + others.length : undefined,
  };
}

export interface EntityAddress {
  scope: Scope;
  id: string;
  /** Needed only among equal ids. */
  type?: string;
}

/** The one entity at an address. Throws `NotFound` or `TooManyResults`. */
export async function queryEntity(
  broker: Broker,
  { scope, id, type }: EntityAddress,
  options: Pick<EntityQuery, 'attributes' | 'skipProviders'>,
  cause: Cause,
): Promise<FoundEntity> {
  // Before any device is read.
  const [stored, namesake] = broker.entities.within(scope, { ids: [id], type });
  if (namesake) throw ambiguousId();
  const isAllStored = options.attributes?.every((name) => named(stored?.attributes, name));
  if (stored && options.attributes?.length && isAllStored) return stored;

  const query = { ...options, scope, selectors: [{ id, type }], limit: 2 };
  const [entity, other] = (await queryEntities(broker, query, cause)).entities;
  if (other) throw ambiguousId();
  if (!entity) throw entityNotFound();
  return entity;
}

/** Without `count` or an order, `matched` stops at the end of the page. */
async function storedPage(
  broker: Broker,
  { scope, selectors = [], expression = {}, where, orderBy, limit, offset = 0, count }: EntityQuery,
  matches: (entity: Entity) => boolean,
): Promise<{ page: Entity[]; matched: number }> {
  const order = orderBy ? compileOrder(orderBy, expression) : undefined;
  const end = offset + limit;
  let kept: Entity[] = [];
  let matched = 0;
  await scan(broker.entities.within(scope, narrowingOf(selectors)), (entity) => {
    if (!matches(entity) || where?.(entity) === false) return true;
    if (order || (matched >= offset && matched < end)) kept.push(entity);
    matched++;
    if (order && kept.length >= 2 * end + SORTED_AT_ONCE) kept = order(kept).slice(0, end);
    return !!order || !!count || matched < end;
  });
  return { page: order ? order(kept).slice(offset, end) : kept, matched };
}

function narrowingOf(selectors: readonly Selector[]): Narrowing {
  if (selectors.length === 0) return {};
  const ids = selectors.flatMap(({ id }) => id ?? []);
  const { type } = selectors[0]!;
  return {
    ids: ids.length === selectors.length ? ids : undefined,
    type: selectors.every((one) => one.type === type) ? type : undefined,
  };
}

function undated(entity: FoundEntity): Entity {
  const never = { createdAt: 0, modifiedAt: 0 };
  const attributes = entity.attributes.map((one) => ({ ...one, ...never }));
  return { ...entity, ...never, rank: 0, attributes };
}
