// Entities are read by POST, whose body holds any id or type; in a URL, `..` and commas would not pass.
import { type Paged, type Query, url, withQuery } from '../lib/api.js';
import { countedPage, fiware, literally, pageQuery, type Place } from './fiware.js';

const QUERY_PATH = '/orion/v2/op/query';
const BUILT_INS = ['dateCreated', 'dateModified', 'servicePath'];

export interface Typed {
  type: string;
  value: unknown;
}

export interface Attribute extends Typed {
  name: string;
  metadata: [name: string, Typed][];
  /** Absent where the value is a provider's. */
  modified?: string;
}

export interface EntityAddress extends Place {
  id: string;
  /** Absent for whichever. */
  type?: string;
}

export interface Entity extends EntityAddress {
  type: string;
  created?: string;
  modified?: string;
  attributes: Attribute[];
}

type Shown = Typed & { metadata: Record<string, Typed> };
type Answer = { id: string; type: string } & Record<string, unknown>;

export const entityHref = (
  { tenant, path, id, type }: EntityAddress,
  tab = '',
  query: Query = {},
): string =>
  withQuery(url`#/entities/${id}` + (tab && `/${tab}`), { tenant, path, type, ...query });

export interface Search {
  type: string;
  /** A part of the id, in any letter case. */
  id: string;
  q: string;
  page: number;
}

/** Stored values only. */
export function searchEntities(
  place: Place,
  { type, id, q, page = 1 }: Partial<Search> = {},
): Promise<Paged<Entity>> {
  const entities = [{ idPattern: id ? `(?i)${literally(id)}` : '.*', type: type || undefined }];
  const query = { ...pageQuery(page), options: 'count,skipForwarding' };
  return find(place, query, { entities, expression: q ? { q } : undefined });
}

/** Gives `null` where there is none. To ask its providers is to read its device. */
export async function loadEntity(
  address: EntityAddress,
  asksProviders = false,
): Promise<Entity | null> {
  const { id, type } = address;
  const query = { limit: 1, options: asksProviders ? undefined : 'skipForwarding' };
  return (await find(address, query, { entities: [{ id, type }] })).rows[0] ?? null;
}

async function find(place: Place, query: Query, search: object): Promise<Paged<Entity>> {
  const body = { ...search, attrs: ['*', ...BUILT_INS], metadata: ['*', 'dateModified'] };
  const response = await fiware(place, 'POST', withQuery(QUERY_PATH, query), body);
  const { rows, total } = await countedPage<Answer>(response);
  return { rows: rows.map((row) => entityIn(row, place)), total };
}

function entityIn({ id, type, ...shown }: Answer, { tenant, path }: Place): Entity {
  const all = Object.entries(shown).map(([name, one]) => attributeIn(name, one as Shown));
  // An attribute of the user's hides the built-in of its name, and unlike that has a date.
  const isBuiltIn = ({ name, modified }: Attribute): boolean =>
    BUILT_INS.includes(name) && !modified;
  const builtIn = (name: string): string | undefined =>
    all.find((one) => one.name === name && isBuiltIn(one))?.value as string | undefined;
  const dates = all.flatMap(({ modified }) => modified ?? []);
  return {
    tenant,
    path: builtIn('servicePath') ?? path,
    id,
    type,
    created: builtIn('dateCreated'),
    modified: builtIn('dateModified') ?? dates.sort().at(-1),
    attributes: all.filter((one) => !isBuiltIn(one)),
  };
}

function attributeIn(name: string, { type, value, metadata }: Shown): Attribute {
  const date = metadata.dateModified;
  const modified = date?.type === 'DateTime' && date.value ? (date.value as string) : undefined;
  const others = Object.entries(metadata).filter(([, one]) => !modified || one !== date);
  return { name, type, value, metadata: others, modified };
}
