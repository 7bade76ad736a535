import type { VNode } from 'preact';
import { RESOURCE_TYPES } from '../../../support/values.js';
import { parseJson, unitText, valueText, words } from '../lib/format.js';
import { FormDialog } from '../ui/dialog.js';
import { Field, type Fields } from '../ui/form.js';
import { operate, type Resource, resourceName } from './device.js';

interface Target {
  resource: Resource;
  address: string;
  after: () => void;
}

const HINTS: Record<string, string> = {
  OPAQUE: 'Bytes in hex',
  TIME: 'Such as 2026-03-02T09:15:00Z',
  OBJLNK: 'An object and an instance, such as 3303:0',
};

export function WriteDialog({
  resource,
  address,
  after,
  value,
}: Target & { value: unknown }): VNode {
  const { type, multiple, units, secret } = resource;
  const name = resourceName(resource);
  const hint = multiple
    ? 'The instances as JSON, such as {"0": 1, "1": 5}'
    : type && (HINTS[type] ?? [words(type), unitText(units)].filter(Boolean).join(', in '));
  async function submit({ value: text = '', type }: Fields): Promise<void> {
    const body = { value: multiple ? parseJson(text, 'The value') : text, type };
    await operate('PUT', address, { body, done: `Wrote ${name}` });
    after();
  }
  return (
    <FormDialog title={`Write ${name}`} verb="Write" submit={submit}>
      <Field
        label="Value"
        name="value"
        hint={hint}
        type={secret ? 'password' : 'text'}
        initial={value === undefined || value === null ? '' : valueText(value)}
        options={type === 'BOOLEAN' && !multiple ? { true: 'true', false: 'false' } : undefined}
      />
      {!type && (
        <Field
          label="Type"
          name="type"
          options={Object.fromEntries(RESOURCE_TYPES.map((one) => [one, words(one)]))}
        />
      )}
    </FormDialog>
  );
}

export function ExecuteDialog({ resource, address }: Target): VNode {
  const name = resourceName(resource);
  return (
    <FormDialog
      title={`Execute ${name}`}
      verb="Execute"
      submit={(body) => operate('POST', address, { body, done: `Executed ${name}` })}
    >
      <Field label="Arguments" name="arguments" hint="Optional, such as 0='x'" />
    </FormDialog>
  );
}
