import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { download, url, withQuery } from '../lib/api.js';
import { counted, dateTime, duration, unitText, valueText } from '../lib/format.js';
import { setQuery } from '../lib/route.js';
import { useSoon } from '../lib/stream.js';
import { useLoad } from '../lib/use-load.js';
import { Action } from '../ui/action.js';
import { FormDialog } from '../ui/dialog.js';
import { Choice, useFilter } from '../ui/filters.js';
import { Field, type Fields } from '../ui/form.js';
import { Card, Empty, Facts } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { openDialog } from '../ui/overlays.js';
import { Table } from '../ui/table.js';
import { Chart } from './chart.js';
import {
  describe,
  type DeviceObject,
  loadObjects,
  operate,
  useDevice,
  useDeviceEvents,
} from './device.js';
import { loadSeries, RANGE_MS, type Series, type Span, spanQuery } from './series.js';

const CUSTOM = 'Custom';
const RANGES = Object.fromEntries([...Object.keys(RANGE_MS), CUSTOM].map((name) => [name, name]));
const LISTED_VALUES = 100;

const zoom = (from: number, to: number): void => setQuery({ range: CUSTOM, from, to });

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
  const [range, from, to] = [useFilter('range', '1 h'), useFilter('from'), useFilter('to')];
  const span = (): Span =>
    RANGE_MS[range]
      ? { from: Date.now() - RANGE_MS[range] }
      : { from: Number(from), to: Number(to) || undefined };
  const address = url`/api/hist/${endpoint}` + path;
  const series = useLoad(
    async () => ({ ...(await loadSeries(address, span())), path }),
    [address, range, from, to],
  );
  const reloadSoon = useSoon(series.reload, series.data?.stepSeconds ? 15_000 : 500);
  useDeviceEvents(['value'], ({ url = path }) => `${url}/`.startsWith(`${path}/`) && reloadSoon());
  // Until the next resource's values have come, those shown keep their own units.
  const { title, units, unitsPath } = describe(objects, series.data?.path ?? path);
  const choose = (name: string): void =>
    name === CUSTOM
      ? openDialog(<RangeDialog {...span()} />)
      : setQuery({ range: name, from: '', to: '' });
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
          <Choice label="Range" value={range} options={RANGES} choose={choose} />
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

function Values({ series, title, units }: { series: Series; title: string; units: string }): VNode {
  const { values, dates, stepSeconds, isCut } = series;
  const data = useMemo(
    (): [number[], (number | null)[]] => [
      dates.map((date) => Date.parse(date) / 1000),
      values.map((value) => (['number', 'boolean'].includes(typeof value) ? Number(value) : null)),
    ],
    [series],
  );
  const numbers = data[1].filter((value) => value !== null);
  if (values.length === 0)
    return (
      <Empty title="No values in this range">Choose a longer one, or observe the resource.</Empty>
    );
  if (numbers.length === 0) {
    const rows = values
      .map((value, index) => ({ value, date: dates[index]! }))
      .slice(-LISTED_VALUES)
      .reverse();
    return (
      <>
        <Table
          rows={rows}
          columns={{
            Time: ({ date }) => <time>{dateTime(date)}</time>,
            Value: ({ value }) => <span class="value">{valueText(value)}</span>,
          }}
        />
        {values.length > rows.length && (
          <p class="pager muted">These are the newest {LISTED_VALUES}. The CSV has all.</p>
        )}
      </>
    );
  }
  const figure = (number: number): string => `${+number.toPrecision(8)} ${units}`;
  const shown = stepSeconds
    ? `Averages of ${duration(stepSeconds)}`
    : `${isCut ? 'The newest ' : ''}${counted(values.length, 'value')}`;
  return (
    <div class="stack padded">
      <Facts
        of={{
          Latest: figure(numbers.at(-1)!),
          Lowest: figure(Math.min(...numbers)),
          Highest: figure(Math.max(...numbers)),
          Shown: shown,
        }}
      />
      <Chart
        data={data}
        label={`Chart of ${title}: ${shown}`}
        units={units}
        isStepped={typeof values[0] === 'boolean'}
        zoom={zoom}
      />
    </div>
  );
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
