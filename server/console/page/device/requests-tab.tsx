import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { call, get, ifMissing, url } from '../lib/api.js';
import { words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action } from '../ui/action.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Table } from '../ui/table.js';
import { Ago, Badge } from '../ui/text.js';
import { useDevice, useDeviceEvents } from './device.js';

interface Waiting {
  requestId: string;
  status: 'QUEUED' | 'SENT';
  operation: string;
  resource: string;
  created: string;
  expires: string;
}

export function RequestsTab(): VNode {
  const { api } = useDevice();
  const { mayWrite } = useMe();
  const requests = useLoad(() => get<Waiting[]>(`${api}/requests`).catch(ifMissing([])), [], 3000);
  useDeviceEvents(['outcome'], requests.reload);
  return (
    <Card>
      <Loaded of={requests}>
        {(rows) => (
          <Table
            rows={rows}
            keyOf={({ requestId }) => requestId}
            columns={{
              Request: ({ operation, resource }) => (
                <>
                  <span class="name">{words(operation)}</span> <code>{resource}</code>
                </>
              ),
              Status: ({ status }) => (
                <Badge tone={status === 'SENT' ? 'good' : 'info'}>{words(status)}</Badge>
              ),
              Made: ({ created }) => <Ago date={created} />,
              Expires: ({ expires }) => <Ago date={expires} />,
            }}
            actions={({ requestId, status, operation, resource }) =>
              mayWrite &&
              status === 'QUEUED' && (
                <Action
                  about={`${operation} ${resource}`}
                  run={() => call('DELETE', url`/api/requests/${requestId}`)}
                  done="Cancelled"
                  after={requests.reload}
                >
                  Cancel
                </Action>
              )
            }
            empty={
              <Empty title="No request is waiting">
                Requests to a sleeping device wait here until it wakes.
              </Empty>
            }
          />
        )}
      </Loaded>
    </Card>
  );
}
