import { createHash } from 'node:crypto';
import type { Target } from '../../lwm2m/target.js';
import type { ResourcePath } from '../../support/values.js';
import type { Attribute } from './attribute.js';
import { ListMap } from './list-map.js';
import type { BrokerAddress } from './records.js';

/** A resource that is observed, and the active attributes that its values change. */
export interface Source {
  readonly target: Target;
  readonly attributes: readonly Attribute[];
}

export interface Declarations {
  readonly active: readonly Attribute[];
  readonly lazy: readonly Attribute[];
  readonly commands: readonly Attribute[];
  readonly timestamp: boolean;
  /** Absent for the embedded broker. */
  readonly broker: BrokerAddress | undefined;
}

/** A profile but for its static values, in which alone the devices of one model mostly differ. */
export interface Layout extends Declarations {
  readonly targets: readonly Target[];
  /** The keys of the targets whose last values a device has to keep. */
  readonly remembered: ReadonlySet<string>;
  /**
   * Marks with spaces between them: one for each command and active attribute, and more for the
   * rest. It is stored, so that a change shows what is new even after a restart.
   */
  readonly setUp: string;
  readonly sourceAt: (path: ResourcePath) => Source | undefined;
  /** Those of its commands or active attributes that an earlier `setUp` lacks. */
  readonly newSince: (setUp: string | undefined, among: readonly Attribute[]) => Attribute[];
}

export const markOf = (parts: unknown): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 8);

const inputKeys = ({ inputs }: Attribute): string[] =>
  [...inputs.values()].map(({ target }) => target.key);

export function layoutOf(given: Declarations, isMultiple: (target: Target) => boolean): Layout {
  const { active, lazy, commands, broker } = given;
  const targets = [...new Set(active.flatMap(({ target }) => target ?? []))];
  // A notification may bring only some instances of a resource.
  const remembered = new Set(targets.filter(isMultiple).map(({ key }) => key));
  for (const attribute of [...active, ...lazy, ...commands]) {
    const [keys, own] = [inputKeys(attribute), attribute.target?.key];
    if (keys.every((key) => key === own)) continue;
    for (const key of keys.concat(own ?? [])) remembered.add(key);
  }
  const marks = new Map([
    ...active.map((one) => [one, markOf([broker?.url, one.given, one.target?.key])] as const),
    ...commands.map((one) => [one, markOf([broker?.url, one.name])] as const),
  ]);
  const rest = markOf([broker, lazy.map(({ name }) => name), [...remembered]]);
  const sources = sourcesByResourceId(targets, active);
  return {
    ...given,
    targets,
    remembered,
    setUp: [rest, ...marks.values()].join(' '),
    sourceAt(path) {
      for (const source of sources.get(path[2])) {
        const own = source.target.path;
        if (own[0] === path[0] && own[1] === path[1]) return source;
      }
      return undefined;
    },
    newSince(setUp, among) {
      const had = new Set(setUp?.split(' '));
      return among.filter((attribute) => !had.has(marks.get(attribute)!));
    },
  };
}

/** An expression that names no observed measure is computed with each. */
function sourcesByResourceId(
  targets: readonly Target[],
  active: readonly Attribute[],
): ListMap<number, Source> {
  const fed = new Map(targets.map(({ key }) => [key, [] as Attribute[]]));
  for (const attribute of active) {
    const keys = [attribute.target?.key, ...(attribute.expression ? inputKeys(attribute) : [])];
    const own = [...new Set(keys)].filter((key): key is string => fed.has(key!));
    for (const key of own.length > 0 ? own : fed.keys()) fed.get(key)!.push(attribute);
  }
  const sources = new ListMap<number, Source>();
  for (const target of targets) {
    sources.add(target.path[2]!, { target, attributes: fed.get(target.key)! });
  }
  return sources;
}
