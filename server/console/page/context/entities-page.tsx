import type { VNode } from 'preact';
import { counted, valueText } from '../lib/format.js';
import { setQuery } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Search, useFilter } from '../ui/filters.js';
import { Card, Empty } from '../ui/layout.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePageNumber } from '../ui/table.js';
import { Ago, None, Word } from '../ui/text.js';
import { type Entity, entityHref, searchEntities } from './entity.js';
import { getAt } from './fiware.js';
import { TenantPage } from './tenant.js';

const POLL_MS = 10_000;
/** The list of types takes a walk over all entities. */
const TYPES_EVERY_MS = 60_000;
const MAX_TYPES = 1000;
const SHOWN_ATTRIBUTES = 3;
const SHOWN_CHARACTERS = 24;

export const EntitiesPage = (): VNode => (
  <TenantPage title="Entities" note="What the context broker holds, oldest first.">
    {(tenant) => <Entities tenant={tenant} />}
  </TenantPage>
);

function Entities({ tenant }: { tenant: string }): VNode {
  const [type, id, q] = [useFilter('type'), useFilter('id'), useFilter('q')];
  const page = usePageNumber();
  const list = useLoad(
    () => searchEntities({ tenant }, { type, id, q, page }),
    [type, id, q, page],
    POLL_MS,
  );
  const types = useLoad(
    () => getAt<string[]>({ tenant }, '/orion/v2/types', { options: 'values', limit: MAX_TYPES }),
    [],
    TYPES_EVERY_MS,
  );
  const listed = list.data?.rows.map((one) => one.type) ?? [];
  const choices = [...new Set([...(types.data ?? []), ...listed, type])].filter(Boolean);
  return (
    <Card>
      <div class="card-head">
        <div class="row">
          <select
            aria-label="Type"
            value={type}
            onInput={(event) => setQuery({ type: event.currentTarget.value, page: '' })}
          >
            <option value="">All types</option>
            {choices.map((name) => (
              <option key={name} value={name}>
                {name}
              </option>
            ))}
          </select>
          <Search label="Search by id" name="id" />
          <Search label="Query, such as CO>1" />
        </div>
        {list.data && <span class="muted">{counted(list.data.total, 'entity', 'entities')}</span>}
      </div>
      <PagedTable
        of={list}
        columns={{
          Id: (entity) => (
            <a class="name" href={entityHref(entity)}>
              <Word text={entity.id} />
            </a>
          ),
          Type: (entity) => <Word text={entity.type} />,
          'Service path': ({ path }) => (path ? <Word text={path} /> : <None />),
          Attributes: (entity) => <Glimpse of={entity} />,
          Changed: ({ modified }) => <Ago date={modified} />,
        }}
        empty={
          <Empty title={type || id || q ? 'No entity matches' : 'This tenant has no entities'} />
        }
      />
    </Card>
  );
}

function Glimpse({ of }: { of: Entity }): VNode {
  // The next column tells the time.
  const attributes = of.attributes.filter(({ name }) => name !== 'TimeInstant');
  if (attributes.length === 0) return <None />;
  const cut = (text: string): string =>
    text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  const more = attributes.length - SHOWN_ATTRIBUTES;
  return (
    <div class="glimpse">
      {attributes.slice(0, SHOWN_ATTRIBUTES).map(({ name, value }) => (
        <span>
          <span class="muted">{cut(name)}</span> {cut(valueText(value))}
        </span>
      ))}
      {more > 0 && <span class="muted">+{more}</span>}
    </div>
  );
}
