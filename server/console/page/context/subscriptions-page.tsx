import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { url, withQuery } from '../lib/api.js';
import { count, json, words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Dialog } from '../ui/dialog.js';
import { Card, Empty } from '../ui/layout.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePageNumber } from '../ui/table.js';
import { Ago, Badge, Code, None, type Tone, Word } from '../ui/text.js';
import { countedPage, fiware, pageQuery } from './fiware.js';
import { TenantPage } from './tenant.js';

const PATH = '/orion/v2/subscriptions';
const POLL_MS = 5000;
const SHOWN_NAMES = 3;

type Status = 'active' | 'oneshot' | 'failed' | 'inactive' | 'expired';

interface Subscription {
  id: string;
  description?: string;
  status: Status;
  subject: {
    entities: Partial<Record<'id' | 'idPattern' | 'type' | 'typePattern', string>>[];
    condition: { attrs: string[] };
  };
  notification: {
    http?: { url: string };
    httpCustom?: { url: string };
    timesSent?: number;
    lastNotification?: string;
    lastFailure?: string;
    lastFailureReason?: string;
    failsCounter?: number;
  };
}

const TONES: Record<Status, Tone> = {
  active: 'good',
  oneshot: 'info',
  failed: 'bad',
  inactive: 'warn',
  expired: 'plain',
};

export const SubscriptionsPage = (): VNode => (
  <TenantPage title="Subscriptions" note="Who is told when entities change, oldest first.">
    {(tenant) => <Subscriptions tenant={tenant} />}
  </TenantPage>
);

function Subscriptions({ tenant }: { tenant: string }): VNode {
  const address = withQuery(PATH, pageQuery(usePageNumber()));
  const list = useLoad(
    async () => countedPage<Subscription>(await fiware({ tenant }, 'GET', address)),
    [address],
    POLL_MS,
  );
  return (
    <Card>
      <PagedTable
        of={list}
        keyOf={({ id }) => id}
        columns={{
          Subscription: (one) => (
            <>
              <span class="name">
                <Word text={nameOf(one)} />
              </span>
              <small>{subjectText(one)}</small>
            </>
          ),
          Status: ({ status }) => <Badge tone={TONES[status]}>{words(status)}</Badge>,
          Target: ({ notification: { http, httpCustom } }) => (
            <code>{(http ?? httpCustom)?.url}</code>
          ),
          Sent: ({ notification: { timesSent = 0, lastNotification } }) => (
            <>
              <span class="whole">{count(timesSent)}</span>
              {lastNotification && (
                <small>
                  <Ago date={lastNotification} />
                </small>
              )}
            </>
          ),
          'Last failure': (one) => <LastFailure of={one} tenant={tenant} />,
        }}
        actions={(one) => <Actions of={one} tenant={tenant} after={list.reload} />}
        empty={<Empty title="This tenant has no subscriptions" />}
      />
    </Card>
  );
}

const nameOf = ({ description, id }: Subscription): string => description || id;

function some(names: string[]): string {
  const more = names.length - SHOWN_NAMES;
  return names.slice(0, SHOWN_NAMES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

function subjectText({ subject: { entities, condition } }: Subscription): string {
  const names = entities.map(({ id, idPattern, type, typePattern }) => {
    const kind = type ?? typePattern;
    return `${id ?? idPattern}${kind ? ` (${kind})` : ''}`;
  });
  return `${some(condition.attrs) || 'Any attribute'} of ${some(names)}`;
}

interface RowProps {
  of: Subscription;
  tenant: string;
}

function LastFailure({ of: { notification }, tenant }: RowProps): VNode {
  const { lastFailure, lastFailureReason, failsCounter } = notification;
  if (!lastFailure) return <None />;
  return (
    <>
      <Ago date={lastFailure} />
      <small class={failsCounter ? 'bad' : ''}>{lastFailureReason}</small>
      {failsCounter && (
        <small>
          <a href={withQuery('#/deliveries', { service: tenant })}>
            {count(failsCounter)} in a row
          </a>
        </small>
      )}
    </>
  );
}

function Actions({ of: one, tenant, after }: RowProps & { after: () => void }): VNode {
  const { mayWrite } = useMe();
  const shared = { about: nameOf(one), after };
  const address = PATH + url`/${one.id}`;
  const isPaused = one.status === 'inactive';
  const status = isPaused ? 'active' : 'inactive';
  const details = (
    <Dialog title={`Subscription ${one.id}`} isWide>
      <Code label="the subscription" text={json(one)} />
    </Dialog>
  );
  return (
    <>
      <Opener about={shared.about} dialog={details}>
        Show
      </Opener>
      {mayWrite && one.status !== 'expired' && (
        <Action {...shared} run={() => fiware({ tenant }, 'PATCH', address, { status })}>
          {isPaused ? 'Resume' : 'Pause'}
        </Action>
      )}
      {mayWrite && (
        <Action
          {...shared}
          confirm={{
            title: 'Delete this subscription?',
            text: 'It makes no more notifications. Those that wait are still sent.',
          }}
          run={() => fiware({ tenant }, 'DELETE', address)}
        >
          Delete
        </Action>
      )}
    </>
  );
}
