// Name mappings: four nested lists, whose items pair `originalX` with `newX`.
import { compilePattern, costOfPattern, PatternBudget } from '../../../context/pattern.js';
import type { SinkEvent } from '../event.js';

export interface Mapping {
  readonly [key: string]: string | readonly Mapping[] | undefined;
}

export interface Level {
  /** The key of its list. */
  list: string;
  /** Each X. */
  names: readonly string[];
}

export const LEVELS: readonly Level[] = [
  { list: 'serviceMappings', names: ['Service'] },
  { list: 'servicePathMappings', names: ['ServicePath'] },
  { list: 'entityMappings', names: ['EntityId', 'EntityType'] },
  { list: 'attributeMappings', names: ['AttributeName', 'AttributeType'] },
];

export const textIn = (item: Mapping, key: string): string | undefined =>
  item[key] as string | undefined;

/** The list of that level, in an item of the level above. */
export const listIn = (item: Mapping, depth: number): readonly Mapping[] =>
  (item[LEVELS[depth]?.list ?? ''] as readonly Mapping[] | undefined) ?? [];

/** Renames by the first item of a list that matches, and gives that item's own list. */
type Step = (...names: string[]) => { names: string[]; next: Step };

const unchanged: Step = (...names) => ({ names, next: unchanged });

function patternOf(item: Mapping, name: string): string {
  const pattern = textIn(item, `original${name}`) ?? '.*';
  if (name !== 'Service') return pattern;
  // A service is the same in any letter case, and arrives in lower case.
  return costOfPattern(pattern) === 0 ? pattern.toLowerCase() : `(?i)${pattern}`;
}

function compileList(items: readonly Mapping[], depth: number): Step {
  if (items.length === 0) return unchanged;
  const keys = LEVELS[depth]!.names;
  const options = { isWhole: true, budget: new PatternBudget() };
  const compiled = items.map((item) => ({
    matchers: keys.map((key) => compilePattern(patternOf(item, key), `original${key}`, options)),
    newNames: keys.map((key) => textIn(item, `new${key}`)),
    next: compileList(listIn(item, depth + 1), depth + 1),
  }));
  return (...names) => {
    const found = compiled.find(({ matchers }) => matchers.every((fits, at) => fits(names[at]!)));
    if (!found) return unchanged(...names);
    return { names: names.map((name, at) => found.newNames[at] ?? name), next: found.next };
  };
}

export type Renamer = (event: SinkEvent) => SinkEvent;

export function compileMappings(serviceMappings: readonly Mapping[]): Renamer {
  if (serviceMappings.length === 0) return (event) => event;
  const first = compileList(serviceMappings, 0);
  return (event) => {
    const service = first(event.service);
    const path = service.next(event.servicePath);
    const entity = path.next(event.id, event.type);
    return {
      ...event,
      service: service.names[0]!,
      servicePath: path.names[0]!,
      id: entity.names[0]!,
      type: entity.names[1]!,
      attributes: event.attributes.map((attribute) => {
        const [name, type] = entity.next(attribute.name, attribute.type).names;
        return { ...attribute, name: name!, type: type! };
      }),
    };
  };
}
