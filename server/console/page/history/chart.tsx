import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import { dateTime } from '../lib/format.js';
import { useStore } from '../lib/store.js';
import { theme } from '../lib/theme.js';

const HEIGHT = 300;

interface Props {
  /** Seconds since 1970, and the values at them. */
  data: [number[], (number | null)[]];
  label: string;
  units: string;
  isStepped: boolean;
  /** Called with the span that the user drags over, in milliseconds. */
  zoom: (from: number, to: number) => void;
}

/** In the browser's own way of writing times, as exact as the step between them needs. */
function timeLabels(
  ...[, ticks, , , stepSeconds]: [uPlot, number[], number, number, number]
): string[] {
  const date = { day: 'numeric', month: 'short' } as const;
  const time = {
    hour: 'numeric',
    minute: '2-digit',
    second: stepSeconds < 60 ? '2-digit' : undefined,
  } as const;
  return ticks.map((seconds) => {
    const at = new Date(seconds * 1000);
    const isMidnight = at.getHours() + at.getMinutes() + at.getSeconds() === 0;
    return at.toLocaleString(undefined, isMidnight || stepSeconds >= 86_400 ? date : time);
  });
}

export function Chart({ data, label, units, isStepped, zoom }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const currentTheme = useStore(theme);

  useLayoutEffect(() => {
    const element = box.current!;
    const style = getComputedStyle(element);
    const colour = (name: string): string => style.getPropertyValue(`--${name}`);
    const grid = { stroke: colour('line'), width: 1 };
    const axis = { stroke: colour('muted'), font: `12px ${style.fontFamily}`, grid, ticks: grid };
    const size = () => ({ width: element.clientWidth, height: HEIGHT });
    const options: uPlot.Options = {
      ...size(),
      axes: [
        { ...axis, space: 100, size: 32, values: timeLabels },
        {
          ...axis,
          size: (_, labels) => 24 + 7 * Math.max(3, ...(labels ?? []).map(({ length }) => length)),
        },
      ],
      cursor: { y: false, drag: { setScale: false } },
      series: [
        { label: 'Time', value: (_, seconds) => (seconds ? dateTime(seconds * 1000) : '–') },
        {
          label: 'Value',
          value: (_, value) => (value === null ? '–' : `${+value.toPrecision(8)} ${units}`),
          stroke: colour('accent'),
          fill: `${colour('accent')}14`,
          width: 2,
          points: { fill: colour('accent'), size: 4, space: 24 },
          paths: isStepped ? uPlot.paths.stepped!({ align: 1 }) : undefined,
        },
      ],
      hooks: {
        setSelect: [
          (self) => {
            const { left, width } = self.select;
            const at = (x: number): number => Math.round(self.posToVal(x, 'x') * 1000);
            if (width > 4) zoom(at(left), at(left + width));
            self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
      },
      // One value alone would get an axis of years.
      scales: { x: { range: (_, min, max) => (min === max ? [min - 30, max + 30] : [min, max]) } },
    };
    const made = (plot.current = new uPlot(options, data, element));
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [currentTheme, units, isStepped]);
  useLayoutEffect(() => plot.current!.setData(data), [data]);

  return <div ref={box} class="chart" role="img" aria-label={label} />;
}
