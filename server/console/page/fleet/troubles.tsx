import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { get } from '../lib/api.js';
import { count, words } from '../lib/format.js';
import { deviceHref, go } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Field, Form } from '../ui/form.js';
import { Card, Empty, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Table } from '../ui/table.js';
import { Ago, Badge, DeviceLink } from '../ui/text.js';

export interface Trouble {
  eid?: string;
  date: string;
  count: number;
  kind: string;
  address: string;
  request?: string;
  offered?: string;
  code?: string;
  reason: string;
}

export const Troubles = ({ rows }: { rows: Trouble[] }): VNode => (
  <Table
    rows={rows}
    columns={{
      Reason: ({ reason, request, offered }) => (
        <>
          {reason}
          <small>{request ?? (offered && `Offered ${offered}`)}</small>
        </>
      ),
      Device: ({ eid, address }) => (
        <>
          {eid !== undefined && <DeviceLink endpoint={eid} tab="trace" />}
          <small>{address}</small>
        </>
      ),
      Kind: ({ kind, code }) => (
        <Badge tone="bad">
          {words(kind)} {code}
        </Badge>
      ),
      Times: (trouble) => <span class="whole">{count(trouble.count)}</span>,
      Last: ({ date }) => <Ago date={date} />,
    }}
    empty={<Empty title="No troubles">Nothing has been refused since the server started.</Empty>}
  />
);

export const TracePage = (): VNode => (
  <Page title="Trace" note="See why a device does not connect.">
    <Card title="Follow a name" note="It need never have registered.">
      <div class="padded inline">
        <Form verb="Follow" submit={({ endpoint }) => go(deviceHref(endpoint!.trim(), 'trace'))}>
          <Field label="Endpoint name" name="endpoint" required />
        </Form>
      </div>
    </Card>
    {useMe().isAdmin && <LatestTroubles />}
  </Page>
);

function LatestTroubles(): VNode {
  const troubles = useLoad(() => get<Trouble[]>('/api/trace'), [], 3000);
  return (
    <Card
      title="Latest troubles"
      note="Refusals, failed handshakes and malformed datagrams of any peer."
    >
      <Loaded of={troubles}>{(rows) => <Troubles rows={rows} />}</Loaded>
    </Card>
  );
}
