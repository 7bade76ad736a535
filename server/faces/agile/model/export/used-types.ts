import { innerTypes, type Model, type NamedType, slotsOf, type Type } from '../model.js';

/** The model's own types, and the known ones that it uses or that are named in `more`. */
export function usedTypes(model: Model, more: readonly string[] = []): NamedType[] {
  const used = new Map<string, NamedType>();
  const add = (name: string): void => {
    const found = model.knownTypes.get(name);
    if (!found || used.has(name)) return;
    used.set(name, found);
    follow(found.type);
  };
  const follow = (type: Type): void => {
    if (type.kind === 'named') add(type.name);
    else innerTypes(type).forEach(follow);
  };
  [...model.types.keys(), ...more].forEach(add);
  for (const { type } of [...model.objects.values()].flatMap(slotsOf)) follow(type);
  return [...used.values()];
}
