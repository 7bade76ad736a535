import type { Span } from '../history/range.js';
import type { Series } from '../history/values.js';
import { get, ifMissing, type Query } from '../lib/api.js';

const MAX_POINTS = 1500;
const STEP_SECONDS = [1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400];

export const spanQuery = ({ from, to }: Span): Query => ({
  from: new Date(from).toISOString(),
  to: to && new Date(to).toISOString(),
  dateFormat: 'iso',
});

/** Every value where they are few; else averages, or the newest where they are no numbers. */
export async function loadSeries(address: string, span: Span): Promise<Series> {
  const query = spanQuery(span);
  const newest = await get<Series>(address, { ...query, order: 'desc', limit: MAX_POINTS }).catch(
    ifMissing({ values: [], dates: [] }),
  );
  const isCut = newest.values.length === MAX_POINTS;
  if (!isCut || typeof newest.values[0] !== 'number') {
    return { values: newest.values.toReversed(), dates: newest.dates.toReversed(), isCut };
  }
  const {
    dates: [oldest],
  } = await get<Series>(address, { ...query, limit: 1 });
  const wanted = (Date.parse(newest.dates[0]!) - Date.parse(oldest!)) / 1000 / MAX_POINTS;
  const stepSeconds = STEP_SECONDS.find((step) => step >= wanted) ?? STEP_SECONDS.at(-1)!;
  return { ...(await get<Series>(address, { ...query, every: `${stepSeconds}s` })), stepSeconds };
}
