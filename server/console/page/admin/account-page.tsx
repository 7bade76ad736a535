import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Account, useMe } from '../lib/account.js';
import { call, get, loginNotice, token, url } from '../lib/api.js';
import { words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { FormDialog } from '../ui/dialog.js';
import { Field, type Fields, numberIn } from '../ui/form.js';
import { Card, Empty, Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { toast } from '../ui/overlays.js';
import { Table } from '../ui/table.js';
import { Ago, Code } from '../ui/text.js';
import { reach } from './accounts-page.js';

interface Token {
  id: string;
  label: string | null;
  created: string;
  expires: string | null;
}

const DAY_SECONDS = 86_400;

/** Without a name, the user's own. */
export function AccountPage({ name: given }: { name?: string }): VNode {
  const me = useMe();
  const name = given ?? me.name;
  const address = url`/api/accounts/${name}`;
  const account = useLoad(() => get<Account>(address));
  const tokens = useLoad(() => get<Token[]>(`${address}/tokens`));
  const [made, setMade] = useState<string>();

  async function setPassword(fields: Fields): Promise<void> {
    await call('PUT', `${address}/password`, fields);
    if (name === me.name) {
      loginNotice.set('Your password is changed. Log in with the new one.');
      return token.set(null);
    }
    toast('Changed the password');
    tokens.reload();
  }
  async function makeToken({ label, days }: Fields): Promise<void> {
    const expiresIn = days && numberIn(days)! * DAY_SECONDS;
    setMade(
      (await call<{ token: string }>('POST', `${address}/tokens`, { label, expiresIn })).token,
    );
    tokens.reload();
  }
  const passwordDialog = (
    <FormDialog title={`Change the password of ${name}`} verb="Change" submit={setPassword}>
      {!me.isAdmin && (
        <Field
          label="Present password"
          name="current"
          type="password"
          autocomplete="current-password"
          required
        />
      )}
      <Field
        label="New password"
        name="password"
        type="password"
        autocomplete="new-password"
        required
        hint="At least 12 characters. All tokens and logins of the account end."
      />
    </FormDialog>
  );
  const tokenDialog = (
    <FormDialog title="New token" verb="Make token" submit={makeToken}>
      <Field label="Label" name="label" hint="What it is for" />
      <Field
        label="Days until it ends"
        name="days"
        type="number"
        hint="Without this, it lasts until revoked"
      />
    </FormDialog>
  );

  return (
    <Page
      title={name}
      back={given ? ['Accounts', '#/accounts'] : undefined}
      actions={<Opener dialog={passwordDialog}>Change password</Opener>}
    >
      <Loaded of={account}>
        {(one) => (
          <Facts
            of={{
              Role: words(one.role),
              Devices: reach(one, one.endpoints),
              Services: reach(one, one.services),
            }}
          />
        )}
      </Loaded>
      {made && (
        <Card
          title="The new token"
          note="Copy it now. It is never shown again."
          actions={<button onClick={() => setMade(undefined)}>Done</button>}
        >
          <div class="padded">
            <Code label="the token" text={made} />
          </div>
        </Card>
      )}
      <Card
        title="Tokens and logins"
        note="Each has all rights of the account."
        actions={
          <Opener dialog={tokenDialog} isPrimary>
            New token
          </Opener>
        }
      >
        <Loaded of={tokens}>
          {(rows) => (
            <Table
              rows={rows.toReversed()}
              keyOf={({ id }) => id}
              columns={{
                Label: ({ label }) => <span class="name">{label ?? 'No label'}</span>,
                Id: ({ id }) => <code>{id}</code>,
                Made: ({ created }) => <Ago date={created} />,
                Ends: ({ expires }) => (expires ? <Ago date={expires} /> : 'When revoked'),
              }}
              actions={({ id, label }) => (
                <Action
                  about={label ?? id}
                  confirm={{
                    title: 'Revoke this token?',
                    text: 'Whatever uses it is refused from now on.',
                  }}
                  run={() => call('DELETE', address + url`/tokens/${id}`)}
                  after={tokens.reload}
                >
                  Revoke
                </Action>
              )}
              empty={
                <Empty title="No tokens">A program sends a token in place of the password.</Empty>
              }
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
