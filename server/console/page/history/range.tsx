// The range of a history, which is kept in the address.
import type { VNode } from 'preact';
import { setQuery } from '../lib/route.js';
import { FormDialog } from '../ui/dialog.js';
import { Choice, useFilter } from '../ui/filters.js';
import { Field, type Fields } from '../ui/form.js';
import { openDialog } from '../ui/overlays.js';

const HOUR_MS = 3_600_000;
const CUSTOM = 'Custom';

const RANGE_MS: Record<string, number> = {
  '15 min': HOUR_MS / 4,
  '1 h': HOUR_MS,
  '24 h': 24 * HOUR_MS,
  '7 d': 7 * 24 * HOUR_MS,
  '30 d': 30 * 24 * HOUR_MS,
};

export interface Span {
  from: number;
  to?: number;
}

const RANGES = Object.fromEntries([...Object.keys(RANGE_MS), CUSTOM].map((name) => [name, name]));

interface Range {
  name: string;
  /** Changes with the range. */
  key: string;
  /** As of now. */
  span: () => Span;
}

export const zoom = (from: number, to: number): void => setQuery({ range: CUSTOM, from, to });

export function useRange(): Range {
  const [name, from, to] = [useFilter('range', '1 h'), useFilter('from'), useFilter('to')];
  const span = (): Span =>
    RANGE_MS[name]
      ? { from: Date.now() - RANGE_MS[name] }
      : { from: Number(from), to: Number(to) || undefined };
  return { name, key: [name, from, to].join(), span };
}

export function RangeChoice(): VNode {
  const { name, span } = useRange();
  const choose = (range: string): void =>
    range === CUSTOM
      ? openDialog(<RangeDialog {...span()} />)
      : setQuery({ range, from: '', to: '' });
  return <Choice label="Range" value={name} options={RANGES} choose={choose} />;
}

function RangeDialog({ from, to = Date.now() + 60_000 }: Span): VNode {
  const local = (time: number): string =>
    new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
  function submit(fields: Fields): void {
    const [first, last] = [Date.parse(fields.from!), Date.parse(fields.to!)];
    if (first >= last) throw new Error('"From" must be before "To"');
    zoom(first, last);
  }
  return (
    <FormDialog title="Custom range" verb="Show" submit={submit}>
      <Field label="From" name="from" type="datetime-local" initial={local(from)} required />
      <Field
        label="To"
        name="to"
        type="datetime-local"
        initial={local(to)}
        required
        hint="In this browser's time zone. You can also drag across the chart."
      />
    </FormDialog>
  );
}
