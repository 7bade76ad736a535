import type { EntityKey } from '../../../../db/context-records.js';
import type { Place } from '../../../context/tenancy.js';
import type { Fields } from '../epl/compiler.js';
import type { Compiled } from './compiled.js';

const NONE: readonly Compiled[] = [];

/** The rules of one place, each under the ids or else the types that it insists on. */
class PlaceIndex {
  readonly all = new Set<Compiled>();
  readonly #byId = new Map<string, readonly Compiled[]>();
  readonly #byType = new Map<string, readonly Compiled[]>();
  #others = NONE;

  /** Those that may admit the event. */
  for(fields: Fields): Iterable<Compiled> {
    const [id, type] = [fields.get('id') ?? '', fields.get('type') ?? ''];
    // A flat event may have a number there, which equals more than one text.
    if (typeof id !== 'string' || typeof type !== 'string') return this.all;
    return this.of(id, type);
  }

  of(id: string, type: string): readonly Compiled[] {
    return this.#others.concat(this.#byType.get(type) ?? NONE, this.#byId.get(id) ?? NONE);
  }

  change(compiled: Compiled, isAdded: boolean): void {
    const changed = (list = NONE): Compiled[] =>
      isAdded ? [...list, compiled] : list.filter((other) => other !== compiled);
    if (isAdded) this.all.add(compiled);
    else this.all.delete(compiled);
    const { ids, types } = compiled.query!;
    if (!ids && !types) this.#others = changed(this.#others);
    const lists = ids ? this.#byId : this.#byType;
    for (const key of new Set(ids ?? types)) {
      const list = changed(lists.get(key));
      if (list.length > 0) lists.set(key, list);
      else lists.delete(key);
    }
  }
}

/** Finds the rules for an event, at a cost that does not grow with the rules for other events. */
export class RuleIndex {
  readonly #services = new Map<string, Map<string, PlaceIndex>>();

  at({ service, servicePath }: Place): Pick<PlaceIndex, 'for'> | undefined {
    return this.#services.get(service)?.get(servicePath);
  }

  /** Of the rules that a write to the entity may set off. */
  countActions({ service, servicePath, id, type }: EntityKey): number {
    const rules = this.#services.get(service)?.get(servicePath)?.of(id, type) ?? NONE;
    return rules.reduce((count, { rule }) => count + rule.actions.length, 0);
  }

  change(compiled: Compiled | undefined, isAdded: boolean): void {
    if (!compiled?.query) return;
    const { service, servicePath } = compiled.rule;
    const paths = this.#services.get(service) ?? new Map<string, PlaceIndex>();
    const index = paths.get(servicePath) ?? new PlaceIndex();
    index.change(compiled, isAdded);
    if (index.all.size > 0) paths.set(servicePath, index);
    else paths.delete(servicePath);
    if (paths.size > 0) this.#services.set(service, paths);
    else this.#services.delete(service);
  }
}
