import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, get, url } from '../lib/api.js';
import { dateTime, duration, words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Field, Form } from '../ui/form.js';
import { Card, Empty, Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePaged } from '../ui/table.js';
import { Badge, None, type Tone } from '../ui/text.js';
import { BootstrapDialog, type Configuration } from './bootstrap-dialog.js';

interface Status {
  configuration: string | null;
  status: string;
  started?: string;
  reason?: string;
}

const TONES: Record<string, Tone> = { DONE: 'good', FAILED: 'bad', RUNNING: 'info' };

export function BootstrapPage(): VNode {
  const list = usePaged<Configuration>('/api/bootstrap');
  const [checked, setChecked] = useState<string>();
  const after = list.reload;
  return (
    <Page
      title="Bootstrap"
      note="Give devices their server accounts, by name or by pattern."
      actions={
        <Opener dialog={<BootstrapDialog after={after} />} isPrimary>
          Add configuration
        </Opener>
      }
    >
      <Card>
        <PagedTable
          of={list}
          keyOf={({ endpoint }) => endpoint}
          columns={{
            'Name or pattern': ({ endpoint }) => <span class="name">{endpoint}</span>,
            Server: (one) => (
              <code>{(one.servers ?? [one]).map(({ server }) => server).join(', ')}</code>
            ),
            Key: ({ key }) => (key ? words(key) : <None />),
            Lifetime: ({ lifetime }) => (lifetime ? duration(lifetime) : <None />),
            Binding: ({ binding }) => binding ?? <None />,
          }}
          actions={(one) => (
            <>
              <Opener about={one.endpoint} dialog={<BootstrapDialog old={one} after={after} />}>
                Edit
              </Opener>
              <Action
                about={one.endpoint}
                confirm={{
                  title: `Remove the configuration of ${one.endpoint}?`,
                  text: 'A device with no other one is refused at its next bootstrap.',
                }}
                run={() => call('DELETE', url`/api/bootstrap/${one.endpoint}`)}
                after={after}
              >
                Remove
              </Action>
            </>
          )}
          empty={
            <Empty title="No configurations yet">
              One for the pattern * sends every device to this server.
            </Empty>
          }
        />
      </Card>
      <Card
        title="Check a device"
        note="Which configuration it gets, and how its last bootstrap went."
      >
        <div class="stack padded inline">
          <Form verb="Check" submit={({ endpoint }) => setChecked(endpoint?.trim())}>
            <Field label="Endpoint name" name="endpoint" required />
          </Form>
          {checked && <DeviceStatus key={checked} endpoint={checked} />}
        </div>
      </Card>
    </Page>
  );
}

function DeviceStatus({ endpoint }: { endpoint: string }): VNode {
  const address = url`/api/bootstrap/${endpoint}`;
  const found = useLoad(() => get<Status>(`${address}/status`), [], 3000);
  return (
    <Loaded of={found}>
      {({ configuration, status, started, reason }) => (
        <div class="page-head">
          <Facts
            of={{
              Configuration: configuration ?? 'None',
              Status: <Badge tone={TONES[status]}>{words(status)}</Badge>,
              Started: started && dateTime(started),
              Reason: reason,
            }}
          />
          <Action
            confirm={{ title: `Bootstrap ${endpoint}?`, text: 'Its server accounts are replaced.' }}
            run={() => call('POST', `${address}/start`)}
            done="Started"
            after={found.reload}
          >
            Start bootstrap
          </Action>
        </div>
      )}
    </Loaded>
  );
}
