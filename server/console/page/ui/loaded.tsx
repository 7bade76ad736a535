import type { ComponentChildren, VNode } from 'preact';
import { ApiError } from '../lib/api.js';
import type { Loading } from '../lib/use-load.js';

export const Problem = ({ error, retry }: { error: Error; retry?: () => void }): VNode => (
  <div class="notice bad" role="alert">
    <div>
      {error.message}
      {error instanceof ApiError && error.rows.length > 1 && (
        <ul>
          {error.rows.map(({ row, message }) => (
            <li>
              Row {row}: {message}
            </li>
          ))}
        </ul>
      )}
    </div>
    {retry && (
      <button type="button" onClick={retry}>
        Try again
      </button>
    )}
  </div>
);

interface Props<Data> {
  of: Loading<Data>;
  children: (data: Data) => ComponentChildren;
}

export function Loaded<Data>({ of: { data, error, reload }, children }: Props<Data>): VNode {
  return (
    <>
      {error && <Problem error={error} retry={reload} />}
      {data !== undefined && children(data)}
      {data === undefined && !error && (
        <div class="loading" role="status">
          Loading…
        </div>
      )}
    </>
  );
}
