import type { VNode } from 'preact';
import { SECURITY_NAMES } from '../fleet/client.js';
import { call, get } from '../lib/api.js';
import { count, words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Dialog } from '../ui/dialog.js';
import { Card, Empty, Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePaged } from '../ui/table.js';
import { Ago, Code, DeviceLink } from '../ui/text.js';
import {
  addressOf,
  type Credential,
  CredentialDialog,
  ImportDialog,
} from './credential-dialogs.js';

interface Dtls {
  fault?: string;
  url?: string;
  certificate?: string;
  sessions: number;
}

export function CredentialsPage(): VNode {
  const list = usePaged<Credential>('/api/security');
  const dtls = useLoad(() => get<Dtls>('/api/dtls'));
  const after = list.reload;
  return (
    <Page
      title="Credentials"
      note="A device with credentials connects only over DTLS, and only under them."
      actions={
        <>
          <Opener dialog={<ImportDialog after={after} />}>Import CSV</Opener>
          <Opener dialog={<CredentialDialog after={after} />} isPrimary>
            Add credentials
          </Opener>
        </>
      }
    >
      <Loaded of={dtls}>{(state) => <DtlsState {...state} />}</Loaded>
      <Card>
        <PagedTable
          of={list}
          keyOf={({ endpoint, use }) => use + endpoint}
          columns={{
            Device: ({ endpoint }) => <DeviceLink endpoint={endpoint} />,
            Mode: ({ mode }) => SECURITY_NAMES[mode],
            Identity: ({ identity, cn, publicKeySha256 }) => (
              <code title={publicKeySha256}>
                {identity ?? cn ?? `${publicKeySha256?.slice(0, 16)}…`}
              </code>
            ),
            For: ({ use }) => words(use),
            Set: ({ created }) => <Ago date={created} />,
          }}
          actions={(one) => (
            <>
              <Opener about={one.endpoint} dialog={<CredentialDialog old={one} after={after} />}>
                Replace
              </Opener>
              <Action
                about={one.endpoint}
                confirm={{
                  title: `Remove the credentials of ${one.endpoint}?`,
                  text:
                    one.use === 'bootstrap'
                      ? 'Its usual credentials then serve for bootstrap.'
                      : 'Its session ends, and those for bootstrap go too. Where connections in clear are allowed, anyone can then take this name.',
                }}
                run={() => call('DELETE', addressOf(one))}
                after={after}
              >
                Remove
              </Action>
            </>
          )}
          empty={
            <Empty title="No credentials yet">
              Add a device's key, or import a whole batch from CSV.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}

function DtlsState({ fault, url, certificate, sessions }: Dtls): VNode {
  if (fault) return <p class="notice warn">DTLS is off: {fault}</p>;
  const dialog = (
    <Dialog title="The server's certificate" isWide>
      <Code label="the certificate" text={certificate ?? ''} />
    </Dialog>
  );
  return (
    <div class="card card-head">
      <Facts of={{ 'DTLS address': <code>{url}</code>, Sessions: count(sessions) }} />
      {certificate && <Opener dialog={dialog}>Server certificate</Opener>}
    </div>
  );
}
