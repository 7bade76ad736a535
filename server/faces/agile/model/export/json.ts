import type { Described, Model, ModelObject, Slot, Type } from '../model.js';
import { busTypeOf } from '../to-bus.js';
import { usedTypes } from './used-types.js';

/** The model with one spelling for everything, full names, and the D-Bus signature of each type. */
export function resolvedModel(model: Model): object {
  const typeJson = (type: Type): object => {
    const { signature } = busTypeOf(type, model);
    const star = 'isOpen' in type && type.isOpen ? '*' : '';
    switch (type.kind) {
      case 'enum':
        return { type: 'Enum', signature, keys: type.keys };
      case 'record':
        return { type: `Object${star}`, signature, fields: type.fields.map(namedSlot) };
      case 'array':
        return { type: `Array${star}`, signature, items: type.items.map(typeJson) };
      default:
        return { type: 'name' in type ? type.name : undefined, signature };
    }
  };
  const slotJson = (slot: Slot): object => ({
    ...typeJson(slot.type),
    ...described(slot),
    default: slot.default?.value,
    required: slot.required,
  });
  const namedSlot = (slot: Slot): object => ({ name: slot.name, ...slotJson(slot) });
  const objectJson = (object: ModelObject): object => ({
    ...described(object),
    groups: object.groups,
    busName: object.busName,
    dbus: object.dbus,
    http: object.http,
    properties: byName(object.properties, (property) => ({
      ...slotJson(property),
      busName: property.busName,
      access: property.access,
    })),
    methods: byName(object.methods, (method) => ({
      ...described(method),
      busName: method.busName,
      args: method.args.map(namedSlot),
      return: method.result ? slotJson(method.result) : { type: 'void', signature: '' },
      updates: method.updates,
    })),
    signals: byName(object.signals, ({ args }) => ({ args: args.map(namedSlot) })),
  });
  return {
    objects: byName([...model.objects.values()], objectJson),
    types: byName(usedTypes(model), (type) => ({ ...slotJson(type), groups: type.groups })),
  };
}

export function byName<T extends { name: string }>(
  items: readonly T[],
  convert: (item: T) => object,
): Record<string, object> {
  return Object.fromEntries(items.map((item) => [item.name, convert(item)]));
}

function described({ description, example, tags }: Described): object {
  return { description, example, tags };
}
