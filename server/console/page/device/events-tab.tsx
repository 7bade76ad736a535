import type { VNode } from 'preact';
import { get, ifMissing, url } from '../lib/api.js';
import { dateTime, words } from '../lib/format.js';
import { setQuery } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PAGE_ROWS, Steps, Table, usePageNumber } from '../ui/table.js';
import { Badge, type Tone } from '../ui/text.js';
import { useDevice, useDeviceEvents } from './device.js';

interface LifeEvent {
  event: string;
  ts: string;
  reason?: string;
}

const TONES: Record<string, Tone> = {
  REGISTRATION: 'good',
  UPDATED: 'plain',
  DEREGISTRATION: 'warn',
};

export function EventsTab(): VNode {
  const { endpoint } = useDevice();
  const page = usePageNumber();
  const query = { order: 'desc', dateFormat: 'iso', limit: PAGE_ROWS, page };
  const events = useLoad(
    () => get<LifeEvent[]>(url`/api/hist/events/${endpoint}`, query).catch(ifMissing([])),
    [page],
  );
  useDeviceEvents(['register', 'update', 'leave', 'notice'], events.reload);
  return (
    <Card>
      <Loaded of={events}>
        {(rows) => (
          <>
            <Table
              rows={rows}
              columns={{
                Time: ({ ts }) => <time>{dateTime(ts)}</time>,
                Event: ({ event }) => <Badge tone={TONES[event] ?? 'bad'}>{words(event)}</Badge>,
                Reason: ({ reason }) => reason,
              }}
              empty={
                <Empty title="No events">Registrations, updates and faults are listed here.</Empty>
              }
            />
            <Steps
              text={`Page ${page}`}
              back={page > 1 && (() => setQuery({ page: page - 1 }))}
              forth={rows.length === PAGE_ROWS && (() => setQuery({ page: page + 1 }))}
            />
          </>
        )}
      </Loaded>
    </Card>
  );
}
