import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useMe } from '../lib/account.js';
import { call } from '../lib/api.js';
import { counted, unitText, valueText } from '../lib/format.js';
import { deviceHref } from '../lib/route.js';
import type { Loading } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Icon } from '../ui/icon.js';
import { Card, Empty } from '../ui/layout.js';
import { Table } from '../ui/table.js';
import { Ago, None } from '../ui/text.js';
import {
  describe,
  type DeviceObject,
  objectName,
  operate,
  type Reading,
  type Resource,
  resourceName,
  useDevice,
} from './device.js';
import type { Observers } from './observers.js';
import { ExecuteDialog, WriteDialog } from './operation-dialogs.js';

interface Props {
  object: DeviceObject;
  id: number;
  observers: Loading<Observers>;
  reload: () => void;
}

interface Row {
  resource: Resource;
  path: string;
  reading?: Reading;
}

export function Instance({ object, id, observers, reload }: Props): VNode {
  const { endpoint, api, client } = useDevice();
  const { mayWrite } = useMe();
  const base = `/${object.id}/${id}`;
  const rows = object.resources.map((resource): Row => {
    const path = `${base}/${resource.id}`;
    return { resource, path, reading: object.values.find(({ url }) => url === path) };
  });
  // A definition lists every optional resource, of which a device has few. Rows do not vanish
  // under the user's hand, though, as one resource after another is read.
  const [showsAll, setShowsAll] = useState(!rows.some(({ reading }) => reading));
  const isHidden = ({ resource, reading }: Row): boolean =>
    !reading && Boolean(resource.operations?.includes('R'));
  const hidden = rows.some(({ reading }) => reading) ? rows.filter(isHidden) : [];
  const shown = showsAll ? rows : rows.filter((row) => !hidden.includes(row));

  function actions({ resource, path, reading }: Row): VNode {
    const { operations = 'RWE' } = resource;
    const about = resourceName(resource);
    const target = { resource, address: api + path, after: reload };
    return (
      <>
        {mayWrite && operations.includes('R') && (
          <Observe path={path} about={about} observers={observers} />
        )}
        {client && mayWrite && operations.includes('W') && (
          <Opener about={about} dialog={<WriteDialog {...target} value={reading?.value} />}>
            Write
          </Opener>
        )}
        {client && mayWrite && operations.includes('E') && (
          <Opener about={about} dialog={<ExecuteDialog {...target} />}>
            Execute
          </Opener>
        )}
        {client && operations.includes('R') && (
          <Action about={about} run={() => operate('GET', api + path)} after={reload}>
            Read
          </Action>
        )}
        {operations.includes('R') && (
          <a
            class="button"
            href={deviceHref(endpoint, 'history', { path })}
            aria-label={`History of ${about}`}
            title="History"
          >
            <Icon name="chart" />
          </a>
        )}
      </>
    );
  }

  return (
    <Card
      title={objectName(object) + (object.instances.length > 1 ? ` ${id}` : '')}
      note={<code>{base}</code>}
      actions={
        client && (
          <Action
            run={() => operate('GET', api + base).then(() => setShowsAll(false))}
            after={reload}
          >
            Read all
          </Action>
        )
      }
    >
      <Table
        rows={shown}
        keyOf={({ path }) => path}
        columns={{
          Resource: ({ resource }) => (
            <>
              <span class="name">{resourceName(resource)}</span>{' '}
              <code class="muted whole">/{resource.id}</code>
            </>
          ),
          Value: (row) => <Value {...row} units={describe([object], row.path).units} />,
          Seen: ({ reading }) =>
            reading && (
              <span class="muted">
                <Ago date={reading.date} />
              </span>
            ),
        }}
        actions={actions}
        empty={<Empty title="No definition">Read it to see which resources it has.</Empty>}
      />
      {hidden.length > 0 && (
        <div class="pager">
          <span class="muted">{counted(hidden.length, 'resource')} with no value yet</span>
          <button aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? 'Hide' : 'Show'}
          </button>
        </div>
      )}
    </Card>
  );
}

function Value({ resource, reading, units }: Row & { units?: string }): VNode | null {
  if (resource.operations === 'E') return null;
  if (resource.secret) return <span class="muted">Secret</span>;
  if (!reading) return <None />;
  if (reading.value === '') return <span class="muted">Empty</span>;
  return (
    <span class="value">
      {valueText(reading.value)} <span class="muted">{unitText(units)}</span>
    </span>
  );
}

function Observe({
  path,
  about,
  observers,
}: { path: string; about: string } & Pick<Props, 'observers'>): VNode {
  const { api } = useDevice();
  const { paths = [], composite = [], observations = [] } = observers.data ?? {};
  const isOn =
    paths.includes(path) ||
    observations.some(({ resource, status }) => resource === path && status !== 'STOPPED');
  const posting = composite.filter((one) => one.path === path).length;
  const text = `This also removes ${counted(posting, 'observer')} that post its values.`;
  return (
    <Action
      about={about}
      isPressed={isOn}
      confirm={posting > 0 ? { title: `Stop observing ${about}?`, text, verb: 'Stop' } : undefined}
      run={() => call(isOn ? 'DELETE' : 'POST', `${api}${path}/observe`)}
      after={observers.reload}
    >
      Observe
    </Action>
  );
}
