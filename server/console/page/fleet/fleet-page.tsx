import type { VNode } from 'preact';
import { get } from '../lib/api.js';
import { counted } from '../lib/format.js';
import { useSoon, useStream } from '../lib/stream.js';
import { useLoad } from '../lib/use-load.js';
import { Search, useFilter } from '../ui/filters.js';
import { Card, Empty, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePaged } from '../ui/table.js';
import { Ago, DeviceLink, Live } from '../ui/text.js';
import { addressOf, type Client, SECURITY_NAMES, State } from './client.js';
import { Counts, type FleetCounts } from './counts.js';
import { FirstDevice } from './first-device.js';

/** Falling asleep is no event, and a large fleet's Updates would be a flood. */
const POLL_MS = 10_000;

export function FleetPage(): VNode {
  const q = useFilter('q');
  const counts = useLoad(() => get<FleetCounts>('/api/fleet'), [], POLL_MS);
  const clients = usePaged<Client>('/api/rest', { q }, POLL_MS);
  const refresh = useSoon(() => [counts, clients].forEach(({ reload }) => reload()), 1000);
  const isLive = useStream('/api/events?kind=register,leave', refresh);
  const isEmpty = !q && counts.data?.registered === 0 && clients.data?.total === 0;
  return (
    <Page title="Fleet" actions={<Live isLive={isLive} />}>
      <Loaded of={counts}>{(data) => <Counts of={data} />}</Loaded>
      {isEmpty ? (
        <FirstDevice />
      ) : (
        <Card
          title="Devices"
          note={
            clients.data &&
            counted(clients.data.total, q ? 'match' : 'device', q ? 'matches' : 'devices')
          }
          actions={<Search label="Search by name" />}
        >
          <PagedTable
            of={clients}
            keyOf={({ endpoint }) => endpoint}
            columns={{
              Name: ({ endpoint }) => <DeviceLink endpoint={endpoint} />,
              State: (client) => <State client={client} />,
              'Last update': ({ lastUpdate }) => <Ago date={lastUpdate} />,
              Address: addressOf,
              LwM2M: (client) => client.lwM2MmVersion,
              Security: ({ securityMode }) => SECURITY_NAMES[securityMode],
            }}
            empty={
              <Empty title="No registered device matches">
                {q && (
                  <>
                    One that has left or cannot register still has a page:{' '}
                    <DeviceLink endpoint={q} tab="trace" />
                  </>
                )}
              </Empty>
            }
          />
        </Card>
      )}
    </Page>
  );
}
