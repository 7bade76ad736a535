import { type ComponentChildren, Fragment, type VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { get, token, url, withQuery } from '../lib/api.js';
import { go, setQuery, useRoute } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Opener } from '../ui/action.js';
import { FormDialog } from '../ui/dialog.js';
import { useFilter } from '../ui/filters.js';
import { Field, type Fields } from '../ui/form.js';
import { Card, Empty, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';

const POLL_MS = 10_000;

/** Holds from page to page, until the login ends. */
let lastShown: string | undefined;
token.listen(() => (lastShown = undefined));

interface Props {
  title: string;
  note: string;
  children: (tenant: string) => ComponentChildren;
}

/** A page about one tenant, which it keeps in the address and lets the user choose. */
export function TenantPage({ title, note, children }: Props): VNode {
  const known = useLoad(
    async () => (await get<{ tenants: string[] }>('/api/faces')).tenants,
    [],
    POLL_MS,
  );
  const named = useFilter('tenant').toLowerCase();
  const tenants = known.data ?? [];
  const tenant = named || (lastShown ?? (tenants.includes('default') ? 'default' : tenants[0]));
  useEffect(() => {
    lastShown = tenant;
    if (tenant && !named) setQuery({ tenant });
  }, [tenant, named]);
  return (
    <Page title={title} note={note} actions={<TenantPicker tenant={tenant} tenants={tenants} />}>
      {tenant ? (
        <Fragment key={tenant}>{children(tenant)}</Fragment>
      ) : (
        <Loaded of={known}>
          {() => (
            <Card>
              <Empty title="No tenants yet">
                One is listed once it has an entity, a subscription or a rule, if your account
                reaches it.
              </Empty>
            </Card>
          )}
        </Loaded>
      )}
    </Page>
  );
}

function TenantPicker({ tenant, tenants }: { tenant?: string; tenants: string[] }): VNode {
  const [section = ''] = useRoute().segments;
  // The filters of one tenant mean nothing in another.
  const choose = (name: string): void => go(withQuery(url`#/${section}`, { tenant: name }));
  function submit({ name = '' }: Fields): void {
    if (!/^\w{1,50}$/.test(name.trim())) {
      throw new Error("A tenant's name has up to 50 of A-Z, 0-9 and _");
    }
    choose(name.trim().toLowerCase());
  }
  const dialog = (
    <FormDialog title="Another tenant" verb="Show" submit={submit}>
      <Field label="Name" name="name" hint="As in the header Fiware-Service" required />
    </FormDialog>
  );
  return (
    <>
      {tenant && (
        <select
          aria-label="Tenant"
          value={tenant}
          onInput={(event) => choose(event.currentTarget.value)}
        >
          {[...new Set([...tenants, tenant])].map((name) => (
            <option key={name} value={name}>
              Tenant {name}
            </option>
          ))}
        </select>
      )}
      <Opener dialog={dialog}>Another tenant</Opener>
    </>
  );
}
