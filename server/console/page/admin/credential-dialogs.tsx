import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, url } from '../lib/api.js';
import { count } from '../lib/format.js';
import { FormDialog } from '../ui/dialog.js';
import { Field, type Fields } from '../ui/form.js';
import { toast } from '../ui/overlays.js';

export interface Credential {
  endpoint: string;
  use: string;
  mode: string;
  identity?: string;
  cn?: string;
  publicKeySha256?: string;
  created: string;
}

const MODES = { psk: 'Pre-shared key', rpk: 'Raw public key', x509: 'Certificate' };
const USES = { registration: 'Registration', bootstrap: 'Bootstrap alone' };
const BY_DEFAULT = 'By default the endpoint name';

export const addressOf = ({ endpoint, use }: Pick<Credential, 'endpoint' | 'use'>): string =>
  url`/api/security/${endpoint}` + (use === 'bootstrap' ? '/bootstrap' : '');

const randomKey = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
    byte.toString(16).padStart(2, '0'),
  ).join('');

export function CredentialDialog({ old, after }: { old?: Credential; after: () => void }): VNode {
  const [mode, setMode] = useState<string | undefined>(old?.mode ?? 'psk');
  const [key] = useState(randomKey);
  async function submit({ endpoint = '', use = old!.use, ...proof }: Fields): Promise<void> {
    const address = addressOf(old ?? { endpoint: endpoint.trim(), use });
    const { warning } = await call<{ warning?: string }>('PUT', address, proof);
    toast(warning ?? 'Saved the credentials', warning !== undefined);
    after();
  }
  return (
    <FormDialog
      title={old ? 'Replace credentials' : 'Add credentials'}
      verb="Save"
      submit={submit}
      changed={(fields) => setMode(fields.mode)}
    >
      <Field
        label="Endpoint name"
        name="endpoint"
        initial={old?.endpoint}
        readOnly={Boolean(old)}
        required
      />
      <div class="columns">
        <Field label="Mode" name="mode" options={MODES} initial={old?.mode} />
        {!old && <Field label="For" name="use" options={USES} />}
      </div>
      {mode === 'psk' && (
        <Field label="Identity" name="identity" initial={old?.identity} hint={BY_DEFAULT} />
      )}
      {mode === 'psk' && (
        <Field
          label="Key"
          name="key"
          initial={key}
          required
          hint="In hex. Copy this random one now, or enter the device's own. It is never shown again."
        />
      )}
      {mode === 'rpk' && (
        <Field
          label="Public key"
          name="publicKey"
          rows={5}
          required
          hint="PEM, or DER in hex or base64"
        />
      )}
      {mode === 'x509' && (
        <Field
          label="Certificate"
          name="certificate"
          rows={5}
          hint="Leave it empty to trust the server's authorities"
        />
      )}
      {mode === 'x509' && (
        <Field
          label="Common name"
          name="cn"
          initial={old?.cn}
          hint={`With no certificate. ${BY_DEFAULT}.`}
        />
      )}
    </FormDialog>
  );
}

type Imported = Record<'added' | 'changed' | 'unchanged', number> & { ignoredColumns: string[] };

export function ImportDialog({ after }: { after: () => void }): VNode {
  async function submit(_: Fields, data: FormData): Promise<void> {
    const { added, changed, unchanged, ignoredColumns } = await call<Imported>(
      'POST',
      '/api/security',
      new Blob([data.get('file')!]),
    );
    toast(`${count(added)} added, ${count(changed)} changed, ${count(unchanged)} unchanged`);
    if (ignoredColumns.length > 0) toast(`Ignored columns: ${ignoredColumns.join(', ')}`, true);
    after();
  }
  return (
    <FormDialog title="Import credentials" verb="Import" submit={submit}>
      <p class="muted">
        The first row names the columns, such as <code>endpoint,identity,key</code>. All rows are
        stored, or none.
      </p>
      <Field label="CSV file" name="file" type="file" required />
    </FormDialog>
  );
}
