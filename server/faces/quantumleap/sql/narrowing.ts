// What of the history a plan needs to read.
import type { TimeRange } from '../../../../db/store.js';
import type { Selection } from '../../../context/history/history.js';
import { isInScope, type Scope } from '../../../context/tenancy.js';
import type { Filter, Plan } from './plan.js';
import { FIXED_COLUMNS, ID, PATH, TIME } from './tables.js';

const isAttribute = (column: string | undefined): boolean =>
  column !== undefined && !FIXED_COLUMNS.includes(column);

/** Absent where no row can match. */
export function selectionOf(plan: Plan, scope: Scope): Selection | undefined {
  const { service } = scope;
  const servicePaths =
    possibleTexts(plan, PATH)?.filter(
      (servicePath) => !servicePath.endsWith('#') && isInScope({ service, servicePath }, scope),
    ) ?? scope.servicePaths;
  if (servicePaths.length === 0) return undefined;
  return {
    scope: { service, servicePaths },
    types: [...plan.table.types].sort(),
    ids: possibleTexts(plan, ID),
    attributes: neededAttributes(plan),
  };
}

/** The times that a filter leaves, where they are a range. */
export function boundsOf({ column, operator, values }: Filter): TimeRange | undefined {
  const [time] = values;
  if (column !== TIME || values.length !== 1 || typeof time !== 'number') return undefined;
  if (operator === '=') return { from: time, to: time };
  if (operator === '>' || operator === '>=') return { from: operator === '>' ? time + 1 : time };
  if (operator === '<' || operator === '<=') return { to: operator === '<' ? time - 1 : time };
  return undefined;
}

export function overlapOf(ranges: readonly (TimeRange | undefined)[]): TimeRange {
  const froms = ranges.flatMap((range) => range?.from ?? []);
  const tos = ranges.flatMap((range) => range?.to ?? []);
  return {
    from: froms.length > 0 ? Math.max(...froms) : undefined,
    to: tos.length > 0 ? Math.min(...tos) : undefined,
  };
}

function possibleTexts({ filters }: Plan, name: string): string[] | undefined {
  const filter = filters.find(({ column, operator }) => column === name && operator === '=');
  return filter?.values
    .filter((value) => value !== null)
    .map(String)
    .sort();
}

/** Any attribute makes a row, so those that are not named can be left only where such rows do not count. */
function neededAttributes({ fields, filters, groups, table }: Plan): string[] | undefined {
  const needsValue =
    filters.some(({ column, operator }) => isAttribute(column) && operator !== 'is null') ||
    (groups?.length === 0 && fields.every(({ column }) => isAttribute(column)));
  if (!needsValue) return undefined;
  const named = new Set([...fields, ...filters].map(({ column }) => column));
  return [...table.attributes].filter((name) => named.has(name.toLowerCase()));
}
