import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, ifMissing } from '../lib/api.js';
import { json } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { FormDialog } from '../ui/dialog.js';
import { Check, Field, type Fields } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { toast } from '../ui/overlays.js';
import { Code } from '../ui/text.js';
import { type CompositeObserver, withSlash } from './observers.js';
import { PacketFields, packetOf, rowsOf } from './packet-fields.js';

const same = (...names: string[]): Record<string, string> =>
  Object.fromEntries(names.map((name) => [name, name]));
const OPERATORS = { '': 'Any value', ...same('>', '>=', '<', '<=', '==', '!=') };
const METHODS = same('POST', 'PUT', 'PATCH', 'GET', 'DELETE');

interface Props {
  endpoint: string;
  api: string;
  /** The observer to replace. */
  old?: CompositeObserver;
  after: () => void;
}

function checkedPath(text = ''): string {
  const path = withSlash(text.trim()).replace(/\/$/, '');
  if (/^(\/\d+){1,4}$/.test(path)) return path;
  throw new Error('The path is one to four ids, such as /3303/0/5700');
}

export function ObserverEditor({ endpoint, api, old, after }: Props): VNode {
  const initial: Fields = {
    path: old?.path ?? '/3303/0/5700',
    op: old?.condition ?? undefined,
    threshold: old?.threshold ?? undefined,
    cbmin: old?.cbmin,
    cbmax: old?.cbmax,
  };
  const [fields, setFields] = useState(initial);
  const [rows, setRows] = useState(rowsOf(old?.outputFormat ?? []));
  const { path, op, threshold, cbmin, cbmax, sample } = fields;
  const observer = { op, threshold, cbmin, cbmax, outputPacket: packetOf(rows) };

  async function submit({ durl, method, authUsr, authPass, once }: Fields): Promise<void> {
    const typeShot = once ? 'oneshot' : 'repeat';
    await call('POST', `${api}${checkedPath(path)}/co`, {
      ...observer,
      durl: durl?.trim(),
      method,
      authUsr,
      authPass,
      typeShot,
    });
    // In this order, a refusal of the new one leaves the old one at work.
    if (old) await call('DELETE', `${api}${old.path}/co/${old.id}`).catch(ifMissing(undefined));
    toast('Saved the observer');
    after();
  }

  return (
    <FormDialog
      title={old ? 'Edit observer' : 'Add observer'}
      verb="Save"
      submit={submit}
      changed={setFields}
      isWide
    >
      <div class="halves">
        <div class="stack">
          <Field
            label="Path"
            name="path"
            initial={initial.path}
            required
            hint="An object, an instance or a resource"
          />
          <div class="columns">
            <Field label="Condition" name="op" options={OPERATORS} initial={initial.op} />
            <Field label="Threshold" name="threshold" initial={initial.threshold} />
            <Field label="Lowest value" name="cbmin" initial={initial.cbmin} />
            <Field label="Highest value" name="cbmax" initial={initial.cbmax} />
          </div>
          <Field
            label="Destination URL"
            name="durl"
            placeholder="https://app.example/values"
            initial={old && old.protocol + old.url}
            required
          />
          <Field label="Method" name="method" options={METHODS} initial={old?.method} />
          <div class="columns">
            <Field
              label="User"
              name="authUsr"
              hint={old ? 'If it had a login, give it again' : 'Optional, for Basic'}
            />
            <Field label="Password" name="authPass" type="password" autocomplete="new-password" />
          </div>
          <Check label="Remove it once it has fired" name="once" initial={old?.oneShot} />
        </div>
        <div class="stack">
          <PacketFields rows={rows} setRows={setRows} />
          <Field
            label="Sample value"
            name="sample"
            hint="For the preview. Without one, it uses the last value seen."
          />
          <Preview {...{ endpoint, path, observer, sample }} />
        </div>
      </div>
    </FormDialog>
  );
}

function Preview(props: {
  endpoint: string;
  path?: string;
  observer: object;
  sample?: string;
}): VNode {
  const { endpoint, path, observer, sample } = props;
  const preview = useLoad(async () => {
    const samples = sample === undefined ? undefined : [{ value: sample }];
    const body = { endpoint, path: checkedPath(path), observer, samples };
    return call<{ values: number; packets: unknown[] }>('POST', '/api/packet-preview', body);
  }, [JSON.stringify(props)]);
  return (
    <fieldset>
      <legend>Preview</legend>
      {preview.error ? (
        <p class="notice warn">{preview.error.message}</p>
      ) : (
        <Loaded of={preview}>
          {({ values, packets }) =>
            packets.length > 0 ? (
              <Code label="the packet" text={packets.map(json).join('\n')} />
            ) : (
              <p class="notice plain">
                {values > 0
                  ? 'This value does not meet the condition, so nothing is posted.'
                  : 'No value has been seen yet. Give a sample value.'}
              </p>
            )
          }
        </Loaded>
      )}
    </fieldset>
  );
}
