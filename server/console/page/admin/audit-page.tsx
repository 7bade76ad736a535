import type { VNode } from 'preact';
import { dateTime } from '../lib/format.js';
import { Search, useFilter } from '../ui/filters.js';
import { Card, Empty, Page } from '../ui/layout.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePaged } from '../ui/table.js';
import { Badge, None } from '../ui/text.js';

interface Entry {
  date: string;
  account: string | null;
  address: string | null;
  verb: string | null;
  path: string | null;
  status: number | null;
  reason: string;
}

export function AuditPage(): VNode {
  const list = usePaged<Entry>('/api/audit', { account: useFilter('account') });
  return (
    <Page title="Audit" note="Refusals, failed logins, and changes to accounts and credentials.">
      <Card
        title="Newest first"
        actions={<Search label="An account's whole name" name="account" />}
      >
        <PagedTable
          of={list}
          columns={{
            What: ({ reason, verb, path }) => (
              <>
                {reason}
                <small>
                  {verb} {path}
                </small>
              </>
            ),
            Who: ({ account, address }) => (
              <>
                {account ?? <None />}
                <small>{address}</small>
              </>
            ),
            Status: ({ status }) =>
              status && <Badge tone={status < 400 ? 'plain' : 'bad'}>{status}</Badge>,
            Time: ({ date }) => <time>{dateTime(date)}</time>,
          }}
          empty={<Empty title="No entries" />}
        />
      </Card>
    </Page>
  );
}
