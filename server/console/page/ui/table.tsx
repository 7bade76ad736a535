import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { getPage, type Paged, type Query } from '../lib/api.js';
import { count } from '../lib/format.js';
import { setQuery, useRoute } from '../lib/route.js';
import { type Loading, useLoad } from '../lib/use-load.js';

export const PAGE_ROWS = 50;

export interface TableProps<Row> {
  rows: readonly Row[];
  keyOf?: (row: Row) => string | number;
  /** The cells by their heading. */
  columns: Record<string, (row: Row) => ComponentChildren>;
  actions?: (row: Row) => ComponentChildren;
  empty?: VNode;
}

/** On a phone, each row becomes a block whose cells carry their headings. */
export function Table<Row>({ rows, keyOf, columns, actions, empty }: TableProps<Row>): VNode {
  if (rows.length === 0 && empty) return empty;
  const cells = Object.entries(columns);
  return (
    <table>
      <thead>
        <tr>
          {cells.map(([heading]) => (
            <th scope="col">{heading}</th>
          ))}
          {actions && (
            <th scope="col">
              <span class="unseen">Actions</span>
            </th>
          )}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={keyOf?.(row) ?? index}>
            {cells.map(([heading, cell]) => (
              <td data-heading={heading}>{cell(row)}</td>
            ))}
            {actions && (
              <td class="actions">
                <div class="row">{actions(row)}</div>
              </td>
            )}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export const usePageNumber = (): number =>
  Math.max(1, Math.floor(Number(useRoute().query.get('page'))) || 1);

/** The page of a list that the address names. */
export function usePaged<Row>(
  path: string,
  query: Query = {},
  everyMs?: number,
): Loading<Paged<Row>> {
  const all = { ...query, limit: PAGE_ROWS, page: usePageNumber() };
  return useLoad(() => getPage<Row>(path, all), [path, JSON.stringify(all)], everyMs);
}

export function Pager({ total }: { total: number }): VNode | null {
  const page = usePageNumber();
  const last = Math.max(1, Math.ceil(total / PAGE_ROWS));
  useEffect(() => void (page > last && setQuery({ page: last })), [page, last]);
  if (last === 1) return null;
  return (
    <Steps
      back={page > 1 && (() => setQuery({ page: page - 1 }))}
      forth={page < last && (() => setQuery({ page: page + 1 }))}
      text={`${count((page - 1) * PAGE_ROWS + 1)}–${count(Math.min(page * PAGE_ROWS, total))} of ${count(total)}`}
    />
  );
}

type Step = false | (() => void);

export function Steps({
  back,
  forth,
  text,
}: {
  back: Step;
  forth: Step;
  text: string;
}): VNode | null {
  if (!back && !forth) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">{text}</span>
      <button disabled={!back} onClick={back || undefined}>
        Previous
      </button>
      <button disabled={!forth} onClick={forth || undefined}>
        Next
      </button>
    </nav>
  );
}
