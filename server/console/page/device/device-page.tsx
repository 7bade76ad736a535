import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { addressOf, type Client, SECURITY_NAMES, State } from '../fleet/client.js';
import { get, ifMissing, url, withQuery } from '../lib/api.js';
import { duration } from '../lib/format.js';
import { deviceHref } from '../lib/route.js';
import { Store } from '../lib/store.js';
import { useStream } from '../lib/stream.js';
import { useLoad } from '../lib/use-load.js';
import { Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Tabs } from '../ui/tabs.js';
import { Ago, Live } from '../ui/text.js';
import { CurrentDevice, type DeviceEvent } from './device.js';
import { EventsTab } from './events-tab.js';
import { HistoryTab } from './history-tab.js';
import { ObjectsTab } from './objects-tab.js';
import { ObserversTab } from './observers-tab.js';
import { RequestsTab } from './requests-tab.js';
import { TraceTab } from './trace-tab.js';

const TABS = [
  { path: '', title: 'Objects', Tab: ObjectsTab },
  { path: 'history', title: 'History', Tab: HistoryTab },
  { path: 'observers', title: 'Observers', Tab: ObserversTab },
  { path: 'requests', title: 'Requests', Tab: RequestsTab },
  { path: 'events', title: 'Events', Tab: EventsTab },
  { path: 'trace', title: 'Trace', Tab: TraceTab },
];

export function DevicePage({ endpoint, tab }: { endpoint: string; tab?: string }): VNode {
  const api = url`/api/rest/${endpoint}`;
  const found = useLoad(() => get<Client>(api).catch(ifMissing(null)), [api], 10_000);
  const events = useMemo(() => new Store<DeviceEvent>({ kind: '' }), []);
  const isLive = useStream<DeviceEvent>(withQuery('/api/events', { endpoint }), (kind, data) => {
    // A name with * or ? is a pattern to the stream.
    if (data.eid !== undefined && data.eid !== endpoint) return;
    if (['register', 'update', 'leave'].includes(kind)) found.reload();
    events.set({ ...data, kind });
  });
  const shown = TABS.find(({ path }) => path === tab) ?? TABS[0]!;
  const hasLoaded = found.data !== undefined;
  return (
    <Page
      title={endpoint}
      back={['Fleet', '#/']}
      badge={hasLoaded ? <State client={found.data!} /> : undefined}
      actions={hasLoaded && <Live isLive={isLive} />}
    >
      <Loaded of={found}>
        {(client) => (
          <CurrentDevice.Provider value={{ endpoint, api, client, events }}>
            {client && <Registration client={client} />}
            <Tabs
              label="Device"
              tabs={TABS}
              current={shown.path}
              hrefOf={(path) => deviceHref(endpoint, path)}
            />
            <shown.Tab />
          </CurrentDevice.Provider>
        )}
      </Loaded>
    </Page>
  );
}

const Registration = ({ client }: { client: Client }): VNode => (
  <Facts
    of={{
      Address: addressOf(client),
      LwM2M: `${client.lwM2MmVersion} · ${client.bindingMode}`,
      Security: SECURITY_NAMES[client.securityMode],
      Lifetime: <span title={`${client.lifetime} s`}>{duration(client.lifetime)}</span>,
      Registered: <Ago date={client.registrationDate} />,
      'Last update': <Ago date={client.lastUpdate} />,
    }}
  />
);
