import { formatPath, isWithin, parsePath, type Path } from '../lwm2m/path.js';
import { Refusal } from './messages.js';

const NAMES = ['pmin', 'pmax', 'gt', 'lt', 'st'] as const;

export type Attributes = Partial<Record<(typeof NAMES)[number], number>>;

/** Applies the query of a Write-Attributes. A name with no value unsets that attribute. */
export function applyQuery(before: Attributes, query: readonly string[]): Attributes {
  const after = { ...before };
  for (const item of query) {
    const [key, text] = item.split(/=(.*)/s);
    const name = NAMES.find((known) => known === key);
    if (!name) throw new Refusal('4.00', `The attributes are ${NAMES.join(', ')}`);
    if (text === undefined) {
      delete after[name];
      continue;
    }
    const form = name.startsWith('p') ? /^\d+$/ : /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i;
    if (!form.test(text) || (name === 'st' && Number(text) < 0)) {
      throw new Refusal('4.00', `${name} has no valid value`);
    }
    after[name] = Number(text);
  }
  const { pmin = 0, pmax, lt = -Infinity, gt = Infinity, st = 0 } = after;
  if (pmax && pmax < pmin) throw new Refusal('4.00', 'pmax is below pmin');
  if (lt + 2 * st >= gt) throw new Refusal('4.00', 'lt plus twice st must be below gt');
  return after;
}

/** The notification attributes that the server has written. */
export class AttributeTable {
  readonly #byPath = new Map<string, Attributes>();

  at(path: Path): Attributes {
    return this.#byPath.get(formatPath(path)) ?? {};
  }

  /** With those of the levels above; the most specific wins. */
  effective(path: Path): Attributes {
    return path.length === 0 ? {} : { ...this.effective(path.slice(0, -1)), ...this.at(path) };
  }

  write(path: Path, query: readonly string[]): void {
    this.#byPath.set(formatPath(path), applyQuery(this.at(path), query));
  }

  clear(ancestor: Path): void {
    for (const key of this.#byPath.keys()) {
      if (isWithin(parsePath(key)!, ancestor)) this.#byPath.delete(key);
    }
  }
}
