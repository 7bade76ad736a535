import type { VNode } from 'preact';
import type { Paged } from '../lib/api.js';
import type { Loading } from '../lib/use-load.js';
import { Loaded } from './loaded.js';
import { Pager, Table, type TableProps } from './table.js';

type Props<Row> = Omit<TableProps<Row>, 'rows'> & { of: Loading<Paged<Row>> };

/** Shows what `usePaged` loads. */
export function PagedTable<Row>({ of, ...table }: Props<Row>): VNode {
  return (
    <Loaded of={of}>
      {({ rows, total }) => (
        <>
          <Table rows={rows} {...table} />
          <Pager total={total} />
        </>
      )}
    </Loaded>
  );
}
