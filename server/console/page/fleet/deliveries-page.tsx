import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useMe } from '../lib/account.js';
import { call, get, withQuery } from '../lib/api.js';
import { counted, dateTime, json } from '../lib/format.js';
import { setQuery } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Dialog } from '../ui/dialog.js';
import { Choice, Search, useFilter } from '../ui/filters.js';
import { Card, Empty, Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { toast } from '../ui/overlays.js';
import { PAGE_ROWS, Steps, Table } from '../ui/table.js';
import { Ago, Badge, Code, DeviceLink, None } from '../ui/text.js';

interface Delivery {
  id: number;
  webhookId: string;
  status: 'waiting' | 'dead';
  endpoint: string;
  service?: string;
  subscription?: string;
  method: string;
  origin: string;
  created: string;
  attempts: number;
  lastError: string | null;
  nextTry: string | null;
  path?: string;
  body?: unknown;
}

const STATUSES = { '': 'All', waiting: 'Waiting', dead: 'Given up' };

export function DeliveriesPage(): VNode {
  const filter = {
    status: useFilter('status'),
    endpoint: useFilter('endpoint'),
    service: useFilter('service'),
  };
  const key = JSON.stringify(filter);
  // The list has no page numbers, so the way back is the last id of each page passed.
  const [passed, setPassed] = useState({ key, ids: [] as number[] });
  const ids = passed.key === key ? passed.ids : [];
  const query = { ...filter, order: 'desc', limit: PAGE_ROWS, after: ids.at(-1) };
  const list = useLoad(() => get<Delivery[]>('/api/deliveries', query), [key, query.after], 5000);
  const { mayWrite } = useMe();

  async function resendAll(): Promise<void> {
    const { retried } = await call<{ retried: number }>(
      'POST',
      withQuery('/api/deliveries/retry', filter),
    );
    toast(`Sending ${counted(retried, 'delivery', 'deliveries')} again`);
  }
  const actions = ({ id }: Delivery): VNode => (
    <>
      <Opener about={`delivery ${id}`} dialog={<Details id={id} />}>
        Show
      </Opener>
      {mayWrite && (
        <>
          <Action
            about={`delivery ${id}`}
            run={() => call('POST', `/api/deliveries/${id}/retry`)}
            done="Sending it again"
            after={list.reload}
          >
            Resend
          </Action>
          <Action
            about={`delivery ${id}`}
            confirm={{ title: 'Remove this delivery?', text: 'It will never be sent.' }}
            run={() => call('DELETE', `/api/deliveries/${id}`)}
            after={list.reload}
          >
            Remove
          </Action>
        </>
      )}
    </>
  );

  return (
    <Page
      title="Deliveries"
      note="Calls to your applications that have not arrived yet."
      actions={
        mayWrite &&
        Boolean(list.data?.length) && (
          <Action run={resendAll} after={list.reload}>
            Resend all that match
          </Action>
        )
      }
    >
      <Card>
        <div class="card-head">
          <Choice
            label="Status"
            value={filter.status}
            options={STATUSES}
            choose={(status) => setQuery({ status })}
          />
          <Search label="A device's whole name" name="endpoint" />
          {(filter.service || list.data?.some(({ service }) => service)) && (
            <Search label="A tenant's whole name" name="service" />
          )}
        </div>
        <Loaded of={list}>
          {(rows) => (
            <>
              <Table
                rows={rows}
                keyOf={({ id }) => id}
                columns={{
                  Destination: ({ origin, lastError }) => (
                    <>
                      <code>{origin}</code>
                      {lastError && <small class="bad">{lastError}</small>}
                    </>
                  ),
                  About: ({ endpoint, service }) =>
                    service ? (
                      <>
                        Tenant <code>{service}</code>
                      </>
                    ) : (
                      <DeviceLink endpoint={endpoint} />
                    ),
                  Status: ({ status }) => (
                    <Badge tone={status === 'dead' ? 'bad' : 'info'}>{STATUSES[status]}</Badge>
                  ),
                  Made: ({ created }) => <Ago date={created} />,
                  Tries: ({ attempts }) => attempts || <None />,
                }}
                actions={actions}
                empty={
                  <Empty title="Nothing is held up">
                    A delivery is listed here only until it has arrived.
                  </Empty>
                }
              />
              <Steps
                text={`Page ${ids.length + 1}`}
                back={ids.length > 0 && (() => setPassed({ key, ids: ids.slice(0, -1) }))}
                forth={
                  rows.length === PAGE_ROWS &&
                  (() => setPassed({ key, ids: [...ids, rows.at(-1)!.id] }))
                }
              />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

function Details({ id }: { id: number }): VNode {
  const found = useLoad(() => get<Delivery>(`/api/deliveries/${id}`));
  return (
    <Dialog title={`Delivery ${id}`}>
      <Loaded of={found}>
        {({
          method,
          origin,
          path = '',
          webhookId,
          subscription,
          created,
          nextTry,
          lastError,
          body,
        }) => (
          <div class="stack">
            <Facts
              of={{
                Call: (
                  <code>
                    {method} {origin}
                    {path}
                  </code>
                ),
                'webhook-id': <code>{webhookId}</code>,
                Subscription: subscription && <code>{subscription}</code>,
                Made: dateTime(created),
                'Next try': nextTry && dateTime(nextTry),
              }}
            />
            {lastError && <p class="notice bad">{lastError}</p>}
            {body !== undefined && (
              <Code label="the body" text={typeof body === 'string' ? body : json(body)} />
            )}
          </div>
        )}
      </Loaded>
    </Dialog>
  );
}
