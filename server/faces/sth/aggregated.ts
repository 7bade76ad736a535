import type { TimeRange } from '../../../db/store.js';
import type { Sample } from '../../../db/context-records.js';
import { periodStart, UNITS } from '../../context/history/periods.js';
import type { Chunks } from '../../context/history/streams.js';
import { summarize, type Summary } from '../../context/history/summaries.js';
import { isoMilliseconds } from '../../support/dates.js';
import type { Method, Resolution } from './query.js';

const OFFSET_OF: Record<Resolution, (date: Date) => number> = {
  month: (date) => date.getUTCMonth() + 1,
  day: (date) => date.getUTCDate(),
  hour: (date) => date.getUTCHours(),
  minute: (date) => date.getUTCMinutes(),
  second: (date) => date.getUTCSeconds(),
};

/** A point that overlaps the range counts whole. */
export function wholePeriods({ from, to }: TimeRange, resolution: Resolution): TimeRange {
  return {
    from: from === undefined ? undefined : periodStart(from, resolution),
    to: to === undefined ? undefined : periodStart(to, resolution, 1) - 1,
  };
}

/** The JSON of `values`: an item for each larger unit, with its points. None is held whole. */
export async function* aggregatedJson(
  samples: Chunks<Sample>,
  methods: readonly Method[],
  resolution: Resolution,
): AsyncGenerator<string> {
  const largerUnit = UNITS[UNITS.indexOf(resolution) - 1]!;
  const countsTexts = methods.includes('occur');
  let openOrigin: number | undefined;
  yield '[';
  for await (const summaries of summarize(samples, resolution, { countsTexts })) {
    let text = '';
    for (const summary of summaries) {
      const point = pointOf(summary, methods, resolution);
      if (point.samples === 0) continue;
      const origin = periodStart(summary.time, largerUnit);
      if (origin === openOrigin) {
        text += ',';
      } else {
        const id = JSON.stringify({ origin: isoMilliseconds(origin), resolution });
        text += `${openOrigin === undefined ? '' : ']},'}{"_id":${id},"points":[`;
        openOrigin = origin;
      }
      text += JSON.stringify(point);
    }
    if (text !== '') yield text;
  }
  yield openOrigin === undefined ? ']' : ']}]';
}

function pointOf(
  summary: Summary,
  methods: readonly Method[],
  resolution: Resolution,
): { offset: number; samples: number } {
  const { time, numbers, texts } = summary;
  const numeric = numbers > 0 ? methods.filter((method) => method !== 'occur') : [];
  let samples = numeric.length > 0 ? numbers : 0;
  for (const count of texts?.values() ?? []) samples += count;
  return {
    offset: OFFSET_OF[resolution](new Date(time)),
    samples,
    ...Object.fromEntries(numeric.map((method) => [method, summary[method]])),
    ...(texts && { occur: Object.fromEntries(texts) }),
  };
}
