import { type Faults, quoted } from './faults.js';
import { type BasicName, innerTypes, type Model, type Slot, slotsOf, type Type } from './model.js';
import { typeText } from './type-text.js';

const isWithin = (least: number, most: number) => (value: unknown) =>
  typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;

const FITS: Readonly<Record<BasicName, (value: unknown) => boolean>> = {
  String: (value) => typeof value === 'string',
  Number: (value) => Number.isFinite(value),
  Boolean: (value) => typeof value === 'boolean',
  Byte: isWithin(0, 255),
  Int32: isWithin(-(2 ** 31), 2 ** 31 - 1),
  Int64: isWithin(-(2 ** 63), 2 ** 63),
};

/** Follows only the named types in `sound`; the others have a fault of their own. */
export function checkDefaults(model: Model, sound: ReadonlySet<string>, faults: Faults): void {
  const resolved = (type: Type): Type => {
    if (type.kind !== 'named') return type;
    if (!sound.has(type.name)) return { kind: 'faulty' };
    return resolved(model.knownTypes.get(type.name)!.type);
  };

  const fits = (value: unknown, given: Type): boolean => {
    const type = resolved(given);
    switch (type.kind) {
      case 'basic':
        return FITS[type.name](value);
      case 'object':
        return typeof value === 'string';
      case 'enum':
        return type.keys.includes(typeof value === 'string' ? value : JSON.stringify(value));
      case 'array':
        if (!Array.isArray(value)) return false;
        return type.isOpen || value.every((item) => fits(item, type.items[0]!));
      case 'record': {
        if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
        const rest = new Map(Object.entries(value));
        const fitsField = ({ name, type, required }: Slot): boolean =>
          rest.has(name) ? fits(rest.get(name), type) && rest.delete(name) : !required;
        return type.fields.every(fitsField) && (type.isOpen || rest.size === 0);
      }
      default:
        return true;
    }
  };

  const checkSlot = ({ name, type, default: given }: Slot): void => {
    checkInside(type);
    if (!given || fits(given.value, type)) return;
    const { value, at } = given;
    const target = resolved(type);
    const hint =
      target.kind === 'enum' && typeof value === 'string'
        ? faults.suggestion(value, target.keys)
        : target.kind === 'basic' && target.name === 'String' && typeof value !== 'object'
          ? '; put it in quotes'
          : '';
    const expected = quoted(typeText(type));
    faults.error(at, `the default of ${quoted(name)} is not of the type ${expected}${hint}`);
  };

  const checkInside = (type: Type): void => {
    if (type.kind === 'record') type.fields.forEach(checkSlot);
    else innerTypes(type).forEach(checkInside);
  };

  [...model.types.values(), ...[...model.objects.values()].flatMap(slotsOf)].forEach(checkSlot);
}
