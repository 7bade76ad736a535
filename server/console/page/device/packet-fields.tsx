import type { VNode } from 'preact';
import { Icon } from '../ui/icon.js';

const VARIABLES = ['$eID', '$resource', '$value', '$threshold', '$condition'];

interface PacketField<Value> {
  field: string;
  value: Value;
}
type Row = PacketField<string>;

/** `25` and `true` keep their JSON type; what is no JSON is text. */
function typed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export const rowsOf = (packet: PacketField<unknown>[]): Row[] =>
  packet.map(({ field, value }) => ({
    field,
    value: typeof value === 'string' && typed(value) === value ? value : JSON.stringify(value),
  }));

export const packetOf = (rows: Row[]): PacketField<unknown>[] =>
  rows
    .filter(({ field, value }) => field || value)
    .map(({ field, value }) => ({ field, value: typed(value) }));

export function PacketFields({
  rows,
  setRows,
}: {
  rows: Row[];
  setRows: (rows: Row[]) => void;
}): VNode {
  const input = (row: Row, index: number, key: keyof Row): VNode => (
    <input
      aria-label={`${key === 'field' ? 'Name' : 'Value'} of field ${index + 1}`}
      placeholder={key === 'field' ? 'Name' : '$value'}
      list={key === 'value' ? 'packet-variables' : undefined}
      value={row[key]}
      onInput={(event) => setRows(rows.with(index, { ...row, [key]: event.currentTarget.value }))}
    />
  );
  return (
    <fieldset class="field">
      <legend>Output packet</legend>
      {rows.map((row, index) => (
        <div class="pair">
          {input(row, index, 'field')}
          {input(row, index, 'value')}
          <button
            type="button"
            class="quiet"
            aria-label={`Remove field ${index + 1}`}
            onClick={() => setRows(rows.toSpliced(index, 1))}
          >
            <Icon name="close" />
          </button>
        </div>
      ))}
      <div>
        <button type="button" onClick={() => setRows([...rows, { field: '', value: '' }])}>
          Add field
        </button>
      </div>
      <small>
        Fields replace the usual packet. A value is a constant, or one of {VARIABLES.join(', ')}.
      </small>
      <datalist id="packet-variables">
        {VARIABLES.map((name) => (
          <option value={name} />
        ))}
      </datalist>
    </fieldset>
  );
}
