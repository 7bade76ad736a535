import type { BusField, BusInterface, BusType } from './bus-interface.js';
import { BASIC_SIGNATURES, type Model, type ModelObject, type Slot, type Type } from './model.js';

export function busInterfaceOf(object: ModelObject, model: Model): BusInterface {
  return {
    name: object.busName,
    methods: object.methods.map(({ busName, args, result }) => ({
      name: busName,
      args: busFields(args, model),
      ...(result && { result: busTypeOf(result.type, model) }),
    })),
    properties: object.properties.map(({ busName, type, access }) => ({
      name: busName,
      type: busTypeOf(type, model),
      isWritable: access.includes('w'),
      ...(access.join() === 'w' && { isWriteOnly: true }),
    })),
    signals: object.signals.map(({ name, args }) => ({ name, args: busFields(args, model) })),
  };
}

export function busTypeOf(type: Type, model: Model): BusType {
  switch (type.kind) {
    case 'basic':
      return { signature: BASIC_SIGNATURES[type.name] };
    case 'enum':
      return { signature: 's' };
    case 'object':
      return { signature: 'o' };
    case 'named':
      return busTypeOf(model.knownTypes.get(type.name)!.type, model);
    case 'array': {
      const item = type.isOpen ? { signature: 'v' } : busTypeOf(type.items[0]!, model);
      return { signature: `a${item.signature}`, item };
    }
    case 'record': {
      if (type.isOpen) return { signature: 'a{sv}' };
      const fields = busFields(type.fields, model);
      return { signature: `(${fields.map((field) => field.type.signature).join('')})`, fields };
    }
    case 'faulty':
      throw new Error('A model with errors has no D-Bus types');
  }
}

function busFields(slots: readonly Slot[], model: Model): BusField[] {
  return slots.map(({ name, type }) => ({ name, type: busTypeOf(type, model) }));
}
