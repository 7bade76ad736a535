import type { ComponentChildren, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { Problem } from './loaded.js';

/** The form's text fields by name, without the empty ones. */
export type Fields = Record<string, string | undefined>;

export interface FormProps {
  /** The label of its button. */
  verb: string;
  submit: (fields: Fields, data: FormData) => unknown;
  isDangerous?: boolean;
  cancel?: () => void;
  changed?: (fields: Fields) => void;
  children?: ComponentChildren;
}

export const fieldsOf = (form: HTMLFormElement): Fields =>
  Object.fromEntries(
    [...new FormData(form)].filter(([, value]) => typeof value === 'string' && value !== ''),
  ) as Fields;

export function Form({ verb, submit, isDangerous, cancel, changed, children }: FormProps): VNode {
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState<Error>();
  async function send(form: HTMLFormElement): Promise<void> {
    setBusy(true);
    setError(undefined);
    try {
      await submit(fieldsOf(form), new FormData(form));
    } catch (fault) {
      setError(fault as Error);
    }
    setBusy(false);
  }
  return (
    <form
      class="stack"
      onInput={(event) => changed?.(fieldsOf(event.currentTarget))}
      onSubmit={(event) => {
        event.preventDefault();
        if (!isBusy) void send(event.currentTarget);
      }}
    >
      {children}
      {error && <Problem error={error} />}
      <div class="row end">
        {cancel && (
          <button type="button" onClick={cancel}>
            Cancel
          </button>
        )}
        <button class={isDangerous ? 'danger' : 'primary'} aria-busy={isBusy}>
          {verb}
        </button>
      </div>
    </form>
  );
}

interface FieldProps {
  label: string;
  name: string;
  hint?: string;
  initial?: string | number | null;
  placeholder?: string;
  required?: boolean;
  readOnly?: boolean;
  autocomplete?: string;
  type?: 'text' | 'password' | 'number' | 'file' | 'datetime-local';
  /** Makes it a list to choose from: the labels by value. */
  options?: Record<string, string>;
  /** Makes it a text area. */
  rows?: number;
}

export function Field(props: FieldProps): VNode {
  const { label, hint, initial, options, rows, type, ...more } = props;
  const id = useId();
  const shared = { id, autocomplete: 'off', 'aria-describedby': hint && `${id}-hint`, ...more };
  const text = { ...shared, spellcheck: false, autocapitalize: 'off' as const };
  // Preact types each kind of input apart.
  const kind = { type: type ?? 'text' } as { type: 'text' };
  const defaultValue = String(initial ?? '');
  const [chosen, choose] = useState(defaultValue || Object.keys(options ?? {})[0]);
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {options ? (
        <select {...shared} value={chosen} onInput={(event) => choose(event.currentTarget.value)}>
          {Object.entries(options).map(([value, name]) => (
            <option value={value}>{name}</option>
          ))}
        </select>
      ) : rows ? (
        <textarea {...text} rows={rows} defaultValue={defaultValue} />
      ) : (
        <input {...text} {...kind} defaultValue={defaultValue} />
      )}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export const Check = (props: { label: string; name: string; initial?: boolean }): VNode => (
  <label class="check">
    <input type="checkbox" name={props.name} defaultChecked={props.initial} />
    {props.label}
  </label>
);

export const numberIn = (text?: string): number | undefined =>
  text === undefined ? undefined : Number(text);
