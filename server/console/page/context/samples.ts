// The history of an attribute, from either of the faces that serve it.
import type { Span } from '../history/range.js';
import type { Series } from '../history/values.js';
import { useMe } from '../lib/account.js';
import { ifMissing, type Query, url } from '../lib/api.js';
import type { EntityAddress } from './entity.js';
import { getAt, literally } from './fiware.js';

const MAX_VALUES = 1500;
const MAX_AVERAGES = 3000;
const PERIOD_SECONDS = { second: 1, minute: 60, hour: 3600, day: 86_400 };

type Period = keyof typeof PERIOD_SECONDS;

export interface Target extends EntityAddress, Span {
  type: string;
  attribute: string;
}

export interface SampleSource {
  newest(target: Target, count: number): Promise<Series>;
  oldest(target: Target): Promise<Series>;
  averages(target: Target, period: Period): Promise<Series>;
}

const iso = (time?: number): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

async function askQuantumLeap(target: Target, query: Query): Promise<Series> {
  const { id, type, attribute, from, to } = target;
  // `id` is a list with commas.
  const byId = id.includes(',') ? { idPattern: `^${literally(id)}$` } : { id };
  const answer = await getAt<{ entities: { index: string[]; values: unknown[] }[] }>(
    target,
    url`/quantumleap/v2/types/${type}/attrs/${attribute}`,
    { ...byId, fromDate: iso(from), toDate: iso(to), ...query },
  ).catch(ifMissing(undefined));
  const { index = [], values = [] } = answer?.entities[0] ?? {};
  return { dates: index, values };
}

const quantumLeap: SampleSource = {
  newest: (target, lastN) => askQuantumLeap(target, { lastN }),
  oldest: (target) => askQuantumLeap(target, { limit: 1 }),
  averages: (target, aggrPeriod) => askQuantumLeap(target, { aggrMethod: 'avg', aggrPeriod }),
};

interface SthSample {
  recvTime: string;
  attrType: string;
  attrValue: unknown;
}

interface SthSums {
  _id: { origin: string };
  points: { offset: number; samples: number; sum: number }[];
}

async function askSth<Item>(target: Target, query: Query): Promise<Item[]> {
  const { id, type, attribute, from, to } = target;
  const path = url`/sth/STH/v2/entities/${id}/attrs/${attribute}`;
  const all = { type, dateFrom: iso(from), dateTo: iso(to), ...query };
  return (await getAt<{ value: Item[] }>(target, path, all)).value;
}

/** A text that spells a number counts as one, as it does in the averages. */
function valueOf({ attrType, attrValue }: SthSample): unknown {
  if (typeof attrValue !== 'string' || ['Text', 'String'].includes(attrType)) return attrValue;
  const isNumber = /^[\d.e+-]+$/i.test(attrValue) && Number.isFinite(Number(attrValue));
  return isNumber ? Number(attrValue) : attrValue;
}

const seriesOf = (samples: SthSample[]): Series => ({
  dates: samples.map(({ recvTime }) => recvTime),
  values: samples.map(valueOf),
});

const sth: SampleSource = {
  newest: async (target, lastN) => seriesOf(await askSth(target, { lastN })),
  oldest: async (target) => seriesOf(await askSth(target, { hLimit: 1 })),
  async averages(target, aggrPeriod) {
    const groups = await askSth<SthSums>(target, { aggrMethod: 'sum', aggrPeriod });
    const firstOffset = aggrPeriod === 'day' ? 1 : 0;
    const points = groups.flatMap(({ _id, points }) =>
      points.map(({ offset, samples, sum }) => ({
        time: Date.parse(_id.origin) + (offset - firstOffset) * PERIOD_SECONDS[aggrPeriod] * 1000,
        average: sum / samples,
      })),
    );
    return {
      dates: points.map(({ time }) => iso(time)!),
      values: points.map(({ average }) => average),
    };
  },
};

export function useSampleSource(): SampleSource | undefined {
  const { faces } = useMe();
  if (faces.includes('quantumleap')) return quantumLeap;
  return faces.includes('sth') ? sth : undefined;
}

export interface Samples {
  newest: Series;
  /** The same where they are few or no numbers; else averages of the whole range. */
  charted: Series;
}

export async function loadSamples(source: SampleSource, target: Target): Promise<Samples> {
  const found = await source.newest(target, MAX_VALUES);
  const newest = { ...found, isCut: found.values.length === MAX_VALUES };
  if (!newest.isCut || typeof newest.values.at(-1) !== 'number') return { newest, charted: newest };
  const [first] = (await source.oldest(target)).dates;
  const seconds = (Date.parse(newest.dates.at(-1)!) - Date.parse(first!)) / 1000;
  const periods = Object.keys(PERIOD_SECONDS) as Period[];
  const period = periods.find((one) => seconds / PERIOD_SECONDS[one] <= MAX_AVERAGES) ?? 'day';
  const averages = await source.averages(target, period);
  return { newest, charted: { ...averages, stepSeconds: PERIOD_SECONDS[period] } };
}
