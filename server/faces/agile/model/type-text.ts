import type { Type } from './model.js';

/** A type in a few words. `showName` may dress the name of an object or a type of the model. */
export function typeText(type: Type, showName = (name: string): string => name): string {
  switch (type.kind) {
    case 'basic':
      return type.name;
    case 'named':
    case 'object':
      return showName(type.name);
    case 'enum':
      return 'Enum';
    case 'record':
      return type.isOpen ? 'Object*' : 'Object';
    case 'array':
      if (type.items.length === 0) return 'Array*';
      return `Array of ${type.items.map((item) => typeText(item, showName)).join(' or ')}`;
    case 'faulty':
      return 'unknown';
  }
}
