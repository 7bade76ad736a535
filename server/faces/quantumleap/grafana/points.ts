import type { Json, Sample } from '../../../../db/context-records.js';
import type { TimeRange } from '../../../../db/store.js';
import { ContextError } from '../../../context/errors.js';
import { inBatches, readAhead } from '../../../context/history/batches.js';
import { Budget, weightOf } from '../../../context/history/budget.js';
import {
  type ContextHistory,
  plainValue,
  type Selection,
} from '../../../context/history/history.js';
import { periodStart } from '../../../context/history/periods.js';
import { type Aggregate, Summary } from '../../../context/history/summaries.js';

const MAX_POINTS = 100_000;

export interface Point {
  time: number;
  /** Null where an aggregate spans all entities. */
  entityId: string | null;
  attrName: string;
  value: Json;
}

export interface PointsQuery extends TimeRange {
  selection: Selection;
  /** Absent for the raw values. */
  method?: Aggregate;
  /** Absent for one period of all time. */
  everyMs?: number;
}

interface Batch {
  entityId: string;
  attrName: string;
  samples: readonly Sample[];
}

/** Ordered by time alone, which Grafana needs to make series of them. */
export async function pointsOf(
  history: ContextHistory,
  query: PointsQuery,
  pause: () => Promise<void>,
): Promise<Point[]> {
  const { selection, from, to, method } = query;
  async function* batches(): AsyncGenerator<Batch> {
    for await (const entities of inBatches(history.entities(selection))) {
      const lines = entities.flatMap(({ id, columns }) =>
        columns.map((column) => ({ id, column })),
      );
      const readings = readAhead(lines.map(({ column }) => history.samples(column, { from, to })));
      for (const [at, { id, column }] of lines.entries()) {
        for await (const samples of readings[at]!) {
          yield { entityId: id, attrName: column.name, samples };
          await pause();
        }
      }
      await pause();
    }
  }
  const points = await (method ? aggregated(batches(), method, query) : raw(batches()));
  return points.sort((a, b) => a.time - b.time);
}

async function raw(batches: AsyncIterable<Batch>): Promise<Point[]> {
  const points: Point[] = [];
  const budget = new Budget();
  for await (const { entityId, attrName, samples } of batches) {
    for (const sample of samples) {
      budget.hold(weightOf(sample.value));
      checkCount(points.push({ time: sample.time, entityId, attrName, value: plainValue(sample) }));
    }
  }
  return points;
}

async function aggregated(
  batches: AsyncIterable<Batch>,
  method: Aggregate,
  { selection, everyMs, from }: PointsQuery,
): Promise<Point[]> {
  const lines = new Map<string, Map<number, { point: Point; summary: Summary }>>();
  let count = 0;
  for await (const { attrName, samples, ...batch } of batches) {
    const entityId = selection.ids ? batch.entityId : null;
    const key = JSON.stringify([entityId, attrName]);
    const periods = lines.get(key) ?? lines.set(key, new Map()).get(key)!;
    for (const sample of samples) {
      const start = periodStart(sample.time, everyMs ?? 'all');
      let period = periods.get(start);
      if (!period) {
        checkCount(++count);
        const point = {
          time: everyMs ? start : (from ?? sample.time),
          entityId,
          attrName,
          value: null,
        };
        periods.set(start, (period = { point, summary: new Summary(start) }));
      }
      period.summary.add(sample);
      period.point.time = Math.min(period.point.time, sample.time);
      period.point.value = period.summary.aggregate(method) ?? null;
    }
  }
  return [...lines.values()]
    .flatMap((periods) => [...periods.values()].map(({ point }) => point))
    .filter(({ value }) => value !== null);
}

function checkCount(count: number): void {
  if (count <= MAX_POINTS) return;
  throw new ContextError(
    'NoResourcesAvailable',
    `The answer would have more than ${MAX_POINTS} points: ` +
      'ask for a shorter time, fewer series, or an aggregate with a longer "every"',
  );
}
