import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { counted, dateTime, duration, valueText } from '../lib/format.js';
import { Facts } from '../ui/layout.js';
import { Table } from '../ui/table.js';
import { Chart } from './chart.js';
import { zoom } from './range.js';

const LISTED_VALUES = 100;

export interface Series {
  /** Oldest first. */
  values: unknown[];
  dates: string[];
  /** Where the values are averages: the length of their interval. */
  stepSeconds?: number;
  /** Whether older values of the span are left out. */
  isCut?: boolean;
}

const isChartable = (value: unknown): boolean => ['number', 'boolean'].includes(typeof value);

export const hasChart = ({ values }: Series): boolean => values.some(isChartable);

/** The newest values, newest first. `more` says where the others are. */
export function ValuesTable({ series, more }: { series: Series; more: string }): VNode {
  const { values, dates } = series;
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
        <p class="pager muted">
          These are the newest {LISTED_VALUES}. {more}
        </p>
      )}
    </>
  );
}

export function ValuesChart({
  series,
  title,
  units,
}: {
  series: Series;
  title: string;
  units: string;
}): VNode {
  const { values, dates, stepSeconds, isCut } = series;
  const data = useMemo(
    (): [number[], (number | null)[]] => [
      dates.map((date) => Date.parse(date) / 1000),
      values.map((value) => (isChartable(value) ? Number(value) : null)),
    ],
    [series],
  );
  const numbers = data[1].filter((value) => value !== null);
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
