import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { call, get, url } from '../lib/api.js';
import { bytes, count, words } from '../lib/format.js';
import { go, setQuery } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Action } from '../ui/action.js';
import { Search, useFilter } from '../ui/filters.js';
import { Card, Empty, Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePaged } from '../ui/table.js';
import { Ago, DeviceLink, None } from '../ui/text.js';
import { type Campaign, DELIVERIES, imageName, Meter, Progress, Status } from './campaign.js';

interface Target {
  endpoint: string;
  status: string;
  bytes?: number;
  waiting?: string;
  reason?: string;
  resultText?: string;
  versionBefore?: string;
  version?: string;
}

const POLL_MS = 1500;
const STATUSES = [
  'PENDING',
  'DOWNLOADING',
  'DOWNLOADED',
  'UPDATING',
  'SUCCEEDED',
  'FAILED',
  'SKIPPED',
  'CANCELLED',
];

export function CampaignPage({ id }: { id: string }): VNode {
  const address = url`/api/campaigns/${id}`;
  const found = useLoad(() => get<Campaign>(address), [], POLL_MS);
  const { name = 'Campaign', status } = found.data ?? {};
  return (
    <Page
      title={name}
      back={['Firmware', '#/firmware']}
      badge={status ? <Status status={status} /> : undefined}
      actions={
        useMe().mayWrite && status && <Controls {...{ address, status }} after={found.reload} />
      }
    >
      <Loaded of={found}>
        {(campaign) => (
          <>
            <Summary campaign={campaign} />
            <Targets address={address} size={campaign.image.size} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Controls({
  address,
  status,
  after,
}: {
  address: string;
  status: string;
  after: () => void;
}): VNode {
  if (status === 'COMPLETED' || status === 'CANCELLED') {
    const confirm = {
      title: 'Remove this campaign?',
      text: "Its devices' outcomes are forgotten.",
    };
    return (
      <Action confirm={confirm} run={() => call('DELETE', address)} after={() => go('#/firmware')}>
        Remove
      </Action>
    );
  }
  const step = status === 'RUNNING' ? 'pause' : 'resume';
  const confirm = {
    title: 'Cancel this campaign?',
    text: 'Downloads are broken off, and it cannot be resumed.',
  };
  return (
    <>
      <Action run={() => call('POST', `${address}/${step}`)} after={after}>
        {words(step)}
      </Action>
      <Action confirm={confirm} run={() => call('POST', `${address}/cancel`)} after={after}>
        Cancel campaign
      </Action>
    </>
  );
}

function Summary({ campaign }: { campaign: Campaign }): VNode {
  const {
    image,
    targets,
    delivery,
    concurrency,
    maxFailurePercent,
    created,
    finished,
    reason,
    counts,
  } = campaign;
  return (
    <>
      <Facts
        of={{
          Image: `${imageName(image)}, ${bytes(image.size)}`,
          Targets: targets && targets.slice(0, 5).join(', ') + (targets.length > 5 ? ', …' : ''),
          Delivery: DELIVERIES[delivery],
          'At a time': concurrency,
          'Halts above': `${maxFailurePercent} % failed`,
          Started: <Ago date={created} />,
          Finished: finished && <Ago date={finished} />,
        }}
      />
      {reason && <p class="notice bad">{reason}</p>}
      <div class="card stack padded">
        <Progress campaign={campaign} />
        <Facts
          of={Object.fromEntries(
            Object.entries(counts).map(([name, number]) => [words(name), count(number)]),
          )}
        />
      </div>
    </>
  );
}

function Targets({ address, size }: { address: string; size: number }): VNode {
  const query = { q: useFilter('q'), status: useFilter('status') };
  const list = usePaged<Target>(`${address}/devices`, query, POLL_MS);
  const filters = (
    <>
      <select
        aria-label="Status"
        value={query.status}
        onInput={(event) => setQuery({ status: event.currentTarget.value, page: '' })}
      >
        <option value="">Any status</option>
        {STATUSES.map((status) => (
          <option value={status}>{words(status)}</option>
        ))}
      </select>
      <Search label="Search by name" />
    </>
  );
  return (
    <Card title="Devices" actions={filters}>
      <PagedTable
        of={list}
        keyOf={({ endpoint }) => endpoint}
        columns={{
          Name: ({ endpoint }) => <DeviceLink endpoint={endpoint} />,
          Status: ({ status }) => <Status status={status} />,
          Download: ({ bytes: done = 0 }) => (
            <Meter parts={{ info: done }} total={size} label={`${bytes(done)} of ${bytes(size)}`} />
          ),
          Version: ({ versionBefore, version }) =>
            [...new Set([versionBefore, version])].filter(Boolean).join(' → ') || <None />,
          Note: ({ reason, waiting, resultText }) =>
            reason ?? (waiting ? `Waits: the device is ${waiting}` : resultText),
        }}
        empty={<Empty title="No device matches" />}
      />
    </Card>
  );
}
