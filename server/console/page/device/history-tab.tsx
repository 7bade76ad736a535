import type { VNode } from 'preact';
import { RangeChoice, useRange } from '../history/range.js';
import { hasChart, type Series, ValuesChart, ValuesTable } from '../history/values.js';
import { download, url, withQuery } from '../lib/api.js';
import { unitText } from '../lib/format.js';
import { setQuery } from '../lib/route.js';
import { useSoon } from '../lib/stream.js';
import { useLoad } from '../lib/use-load.js';
import { Action } from '../ui/action.js';
import { useFilter } from '../ui/filters.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import {
  describe,
  type DeviceObject,
  loadObjects,
  operate,
  useDevice,
  useDeviceEvents,
} from './device.js';
import { loadSeries, spanQuery } from './series.js';

export function HistoryTab(): VNode {
  const { endpoint } = useDevice();
  const asked = useFilter('path');
  const objects = useLoad(() => loadObjects(endpoint));
  const seen = objects.data?.flatMap(({ values }) => values.map(({ url }) => url)) ?? [];
  const reloadSoon = useSoon(objects.reload, 1000);
  useDeviceEvents(['value'], ({ url }) => !seen.includes(url!) && reloadSoon());
  const path = /^(\/\d+){3}$/.test(asked)
    ? asked
    : (seen.find((one) => one.endsWith('/5700')) ?? seen[0]);
  return (
    <Loaded of={objects}>
      {(all) =>
        path ? (
          <History objects={all} path={path} paths={[...new Set([...seen, path])]} />
        ) : (
          <Card>
            <Empty title="No values yet">Read or observe a resource, and its history begins.</Empty>
          </Card>
        )
      }
    </Loaded>
  );
}

function History({
  objects,
  path,
  paths,
}: {
  objects: DeviceObject[];
  path: string;
  paths: string[];
}): VNode {
  const { endpoint, api, client } = useDevice();
  const { key, span } = useRange();
  const address = url`/api/hist/${endpoint}` + path;
  const series = useLoad(
    async () => ({ ...(await loadSeries(address, span())), path }),
    [address, key],
  );
  const reloadSoon = useSoon(series.reload, series.data?.stepSeconds ? 15_000 : 500);
  useDeviceEvents(['value'], ({ url = path }) => `${url}/`.startsWith(`${path}/`) && reloadSoon());
  // Until the next resource's values have come, those shown keep their own units.
  const { title, units, unitsPath } = describe(objects, series.data?.path ?? path);
  const exportCsv = (): Promise<void> =>
    download(
      withQuery(address, { ...spanQuery(span()), format: 'csv' }),
      `${endpoint}${path.replaceAll('/', '-')}.csv`,
    );
  return (
    <Card>
      <div class="card-head">
        <select
          aria-label="Resource"
          value={path}
          onInput={(event) => setQuery({ path: event.currentTarget.value })}
        >
          {paths.map((one) => (
            <option key={one} value={one}>
              {describe(objects, one).title} ({one})
            </option>
          ))}
        </select>
        <div class="row">
          <RangeChoice />
          {client && !units && unitsPath && (
            <Action run={() => operate('GET', api + unitsPath)}>Read units</Action>
          )}
          <Action run={exportCsv}>Export CSV</Action>
        </div>
      </div>
      <Loaded of={series}>
        {(data) => <Values series={data} title={title} units={unitText(units)} />}
      </Loaded>
    </Card>
  );
}

function Values(props: { series: Series; title: string; units: string }): VNode {
  const { series } = props;
  if (series.values.length === 0)
    return (
      <Empty title="No values in this range">Choose a longer one, or observe the resource.</Empty>
    );
  return hasChart(series) ? (
    <ValuesChart {...props} />
  ) : (
    <ValuesTable series={series} more="The CSV has all." />
  );
}
