import { Budget } from '../../../context/history/budget.js';
import { Groups } from './groups.js';
import { pageFor } from './pages.js';
import type { Plan } from './plan.js';
import { scan, type Source } from './scan.js';
import type { Cells } from './values.js';

const ROWS_PER_STEP = 500;

/** The rows of the result. Throws a `ContextError` where too much would be held. */
export async function run(plan: Plan, source: Source): Promise<Cells[]> {
  const budget = new Budget();
  const page = pageFor(plan, budget);
  let steps = 0;
  if (plan.groups) {
    const groups = new Groups(plan, budget);
    await scan(plan, source, groups);
    for (const cells of groups.rows()) {
      page.add(cells);
      if (++steps % ROWS_PER_STEP === 0) await source.pause();
    }
  } else {
    await scan(plan, source, page);
  }
  const rows: Cells[] = [];
  for (let row; (row = page.pop());) {
    if (rows.push(row) % ROWS_PER_STEP === 0) await source.pause();
  }
  return rows.reverse();
}
