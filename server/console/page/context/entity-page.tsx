import type { VNode } from 'preact';
import { withQuery } from '../lib/api.js';
import { useLoad } from '../lib/use-load.js';
import { useFilter } from '../ui/filters.js';
import { Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Tabs } from '../ui/tabs.js';
import { Ago } from '../ui/text.js';
import { AttributesTab } from './attributes-tab.js';
import { type EntityAddress, entityHref, loadEntity } from './entity.js';
import { HistoryTab } from './history-tab.js';
import { useSampleSource } from './samples.js';

const POLL_MS = 2000;

const TABS = [
  { path: '', title: 'Attributes' },
  { path: 'history', title: 'History' },
];

export function EntityPage({ id, tab }: { id: string; tab?: string }): VNode {
  const address = {
    tenant: useFilter('tenant', 'default'),
    path: useFilter('path') || undefined,
    id,
    type: useFilter('type') || undefined,
  };
  return (
    <Page title={id} back={['Entities', withQuery('#/entities', { tenant: address.tenant })]}>
      <Entity key={entityHref(address)} address={address} tab={tab} />
    </Page>
  );
}

function Entity({ address, tab }: { address: EntityAddress; tab?: string }): VNode {
  const found = useLoad(() => loadEntity(address), [], POLL_MS);
  const source = useSampleSource();
  const isHistory = source && tab === 'history';
  return (
    <Loaded of={found}>
      {(entity) => {
        const { tenant, path, type } = entity ?? address;
        const props = { address: entity ?? address, attributes: entity?.attributes ?? [] };
        return (
          <>
            <Facts
              of={{
                Type: type,
                Tenant: tenant,
                'Service path': path,
                Made: entity?.created && <Ago date={entity.created} />,
                Changed: entity?.modified && <Ago date={entity.modified} />,
              }}
            />
            {!entity && <p class="notice warn">The broker stores no such entity.</p>}
            {source && (
              <Tabs
                label="Entity"
                tabs={TABS}
                current={isHistory ? 'history' : ''}
                hrefOf={(name) => entityHref(address, name)}
              />
            )}
            {isHistory ? <HistoryTab {...props} source={source} /> : <AttributesTab {...props} />}
          </>
        );
      }}
    </Loaded>
  );
}
