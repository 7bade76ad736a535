// What a question has in common with what a provider offers.
import { ContextError } from '../errors.js';
import { compilePattern, type Matcher, matchesAll } from '../pattern.js';
import type { Selector } from '../selector.js';
import { Stopwatch } from '../stopwatch.js';
import type { Source } from './record.js';

/** A source, narrowed to what was asked for. */
export interface Overlap {
  readonly source: Source;
  /** Two patterns count as overlapping, since nothing tells that they do not. */
  readonly entities: readonly Selector[];
  /** Empty for all. */
  readonly attributes: Source['attributes'];
}

type Field = 'id' | 'type';

const ALL: readonly Selector[] = [{ idPattern: '.*' }];
const MATCHERS = { id: new WeakMap<Selector, Matcher>(), type: new WeakMap<Selector, Matcher>() };
const MAX_MS_AT_A_STRETCH = 1000;

/** Runs from the first comparison until the code that asks for them has come to a wait. */
let stretch: Stopwatch | undefined;

function checkTime(): void {
  if (!stretch) queueMicrotask(() => (stretch = undefined));
  if ((stretch ??= new Stopwatch()).read() <= MAX_MS_AT_A_STRETCH) return;
  const cause =
    'Comparing with the registrations takes too long: name fewer entities or attributes, or use smaller patterns';
  throw new ContextError('NoResourcesAvailable', cause);
}

/**
 * Throws a `ContextError` for a pattern that is not valid, and where it would stall the server.
 * @param selectors empty for all entities
 * @param names empty or absent for all attributes
 */
export function overlapOf(
  source: Source,
  selectors: readonly Selector[],
  names: readonly string[] | undefined,
): Overlap | undefined {
  checkTime();
  const attributes = commonAttributes(source.attributes, names);
  if (!attributes) return undefined;
  const entities = new Map<string, Selector>();
  for (const asked of selectors.length > 0 ? selectors : ALL) {
    for (const offered of source.entities) {
      const id = narrower(asked, offered, 'id');
      const type = id && narrower(asked, offered, 'type');
      if (!type) continue;
      const selector = { ...(id.id || id.idPattern ? id : ALL[0]), ...type };
      entities.set(JSON.stringify(selector), selector);
    }
  }
  return entities.size > 0 ? { source, entities: [...entities.values()], attributes } : undefined;
}

function commonAttributes(
  offered: Source['attributes'],
  names: readonly string[] | undefined,
): Source['attributes'] | undefined {
  if (!names?.length || names.includes('*')) return offered;
  if (offered.length === 0) return names.map((name) => ({ name }));
  const common = offered.filter(({ name }) => names.includes(name));
  return common.length > 0 ? common : undefined;
}

/** The keys for that field; `undefined` where the two have no text in common. */
function narrower(asked: Selector, offered: Selector, field: Field): Selector | undefined {
  const exact = asked[field] ?? offered[field];
  if (exact !== undefined) {
    return fits(asked, field, exact) && fits(offered, field, exact)
      ? { [field]: exact }
      : undefined;
  }
  const key = `${field}Pattern` as const;
  const pattern = [asked[key], offered[key]].find((one) => one && !matchesAll(one));
  return pattern ? { [key]: pattern } : {};
}

function fits(selector: Selector, field: Field, text: string): boolean {
  if (selector[field] !== undefined) return selector[field] === text;
  const pattern = selector[`${field}Pattern`];
  if (pattern === undefined) return true;
  checkTime();
  const matchers = MATCHERS[field];
  if (!matchers.has(selector)) {
    matchers.set(selector, compilePattern(pattern, `entity ${field} pattern`));
  }
  return matchers.get(selector)!(text);
}

export function selects(selectors: readonly Selector[], id: string, type: string): boolean {
  return selectors.some((one) => fits(one, 'type', type) && fits(one, 'id', id));
}
