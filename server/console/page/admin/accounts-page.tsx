import type { VNode } from 'preact';
import { type Account, useMe } from '../lib/account.js';
import { call, url } from '../lib/api.js';
import { listIn, words } from '../lib/format.js';
import { Action, Opener } from '../ui/action.js';
import { FormDialog } from '../ui/dialog.js';
import { Field, type Fields } from '../ui/form.js';
import { Card, Page } from '../ui/layout.js';
import { toast } from '../ui/overlays.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePaged } from '../ui/table.js';
import { Badge } from '../ui/text.js';

const ROLES = {
  viewer: 'Viewer: reads its devices',
  operator: 'Operator: also changes them',
  admin: 'Admin: does everything',
};

export const reach = ({ role }: Account, globs: string[]): string =>
  role === 'admin' || globs.includes('*') ? 'All' : globs.join(', ') || 'None';

export function AccountsPage(): VNode {
  const list = usePaged<Account>('/api/accounts');
  const me = useMe();
  const after = list.reload;
  return (
    <Page
      title="Accounts"
      note="Give each person and each program one of their own."
      actions={
        <Opener dialog={<AccountDialog after={after} />} isPrimary>
          Add account
        </Opener>
      }
    >
      <Card>
        <PagedTable
          of={list}
          keyOf={({ name }) => name}
          columns={{
            Name: ({ name }) => (
              <>
                <span class="name">{name}</span>{' '}
                {name === me.name && <span class="muted">(you)</span>}
              </>
            ),
            Role: ({ role }) => (
              <Badge tone={role === 'admin' ? 'info' : 'plain'}>{words(role)}</Badge>
            ),
            Devices: (account) => reach(account, account.endpoints),
            Services: (account) => reach(account, account.services),
          }}
          actions={(account) => (
            <>
              <a
                class="button"
                href={url`#/accounts/${account.name}`}
                aria-label={`Tokens and password of ${account.name}`}
              >
                Tokens and password
              </a>
              <Opener about={account.name} dialog={<AccountDialog old={account} after={after} />}>
                Edit
              </Opener>
              <Action
                about={account.name}
                confirm={{
                  title: `Remove ${account.name}?`,
                  text: 'Its tokens stop working at once.',
                }}
                run={() => call('DELETE', url`/api/accounts/${account.name}`)}
                after={after}
              >
                Remove
              </Action>
            </>
          )}
        />
      </Card>
    </Page>
  );
}

function AccountDialog({ old, after }: { old?: Account; after: () => void }): VNode {
  async function submit({
    name,
    password,
    role,
    endpoints,
    services,
    externalId,
  }: Fields): Promise<void> {
    const rights = { role, endpoints: listIn(endpoints), services: listIn(services) };
    if (old)
      await call('PATCH', url`/api/accounts/${old.name}`, {
        ...rights,
        externalId: externalId ?? null,
      });
    else
      await call('POST', '/api/accounts', { name: name?.trim(), password, externalId, ...rights });
    toast('Saved the account');
    after();
  }
  return (
    <FormDialog title={old ? `Edit ${old.name}` : 'Add account'} verb="Save" submit={submit}>
      {!old && <Field label="Name" name="name" required />}
      {!old && (
        <Field
          label="Password"
          name="password"
          type="password"
          autocomplete="new-password"
          hint="At least 12 characters"
          required
        />
      )}
      <Field label="Role" name="role" options={ROLES} initial={old?.role} />
      <Field
        label="Devices"
        name="endpoints"
        initial={old?.endpoints.join(', ')}
        hint="Names or patterns, with commas. * is all, and empty is none."
      />
      <Field
        label="Tenants and proxied services"
        name="services"
        initial={old?.services.join(', ')}
        hint="Likewise"
      />
      <Field
        label="External id"
        name="externalId"
        initial={old?.externalId}
        hint="Optional: its id at the user-info service"
      />
    </FormDialog>
  );
}
