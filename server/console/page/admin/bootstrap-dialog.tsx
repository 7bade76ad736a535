import type { VNode } from 'preact';
import { call, url } from '../lib/api.js';
import { json, parseJson } from '../lib/format.js';
import { FormDialog } from '../ui/dialog.js';
import { Field, type Fields, numberIn } from '../ui/form.js';
import { toast } from '../ui/overlays.js';

interface ServerAccount {
  server?: string | null;
  key?: string;
  lifetime?: number;
  binding?: string;
}

export interface Configuration extends ServerAccount {
  endpoint: string;
  servers?: ServerAccount[];
}

const KEYS = { '': 'As needed', stored: 'The stored one', new: 'New each time' };

export function BootstrapDialog({ old, after }: { old?: Configuration; after: () => void }): VNode {
  const { endpoint, server, key, lifetime, binding, ...others } = old ?? { endpoint: '' };
  async function submit({ endpoint, more = '{}', lifetime, ...account }: Fields): Promise<void> {
    const body = {
      ...account,
      lifetime: numberIn(lifetime),
      ...(parseJson(more, '"Further keys"') as object),
    };
    await call('PUT', url`/api/bootstrap/${endpoint!.trim()}`, body);
    toast('Saved the configuration');
    after();
  }
  return (
    <FormDialog
      title={old ? 'Edit configuration' : 'Add configuration'}
      verb="Save"
      submit={submit}
    >
      <Field
        label="Name or pattern"
        name="endpoint"
        initial={endpoint}
        readOnly={Boolean(old)}
        required
        hint="* is any run of characters, and ? is one"
      />
      {!old?.servers && (
        <>
          <Field
            label="Server"
            name="server"
            initial={server}
            placeholder="coap://lwm2m.example"
            hint="By default this server"
          />
          <div class="columns">
            <Field
              label="Lifetime in seconds"
              name="lifetime"
              type="number"
              initial={lifetime}
              placeholder="300"
            />
            <Field label="Binding" name="binding" initial={binding} placeholder="U" />
          </div>
          <Field label="Pre-shared key" name="key" options={KEYS} initial={key} />
        </>
      )}
      <Field
        label="Further keys"
        name="more"
        rows={old ? 8 : 3}
        initial={old && json(others)}
        hint='Optional JSON, such as {"write": {"/3/0/15": "Europe/Madrid"}}'
      />
    </FormDialog>
  );
}
