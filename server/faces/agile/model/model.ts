// An API model after reading: every name in it is resolved. docs/agile-models.md has the format.

export interface Place {
  file: string;
  line: number;
  column: number;
}

export const BASIC_SIGNATURES = {
  String: 's',
  Number: 'd',
  Boolean: 'b',
  Byte: 'y',
  Int32: 'i',
  Int64: 'x',
} as const;

export type BasicName = keyof typeof BASIC_SIGNATURES;

export type Type =
  | { kind: 'basic'; name: BasicName }
  | { kind: 'named'; name: string }
  | { kind: 'object'; name: string }
  | { kind: 'enum'; keys: string[] }
  /** An open one is `Object*`: its fields only describe what it may hold. */
  | { kind: 'record'; fields: Slot[]; isOpen: boolean }
  /** An open one is `Array*`, or has items of several types. */
  | { kind: 'array'; items: Type[]; isOpen: boolean }
  /** Stands for what could not be read, so that one fault is reported once. */
  | { kind: 'faulty' };

export interface Described {
  name: string;
  at: Place;
  description?: string;
  example?: unknown;
  tags?: string[];
}

/** Whatever has a type: a field, an argument, a result, a property or a named type. */
export interface Slot extends Described {
  type: Type;
  default?: { value: unknown; at: Place };
  required?: boolean;
}

export interface NamedType extends Slot {
  groups: string[];
}

export interface Property extends Slot {
  busName: string;
  access: string[];
}

export interface Signal {
  name: string;
  args: Slot[];
}

export interface Method extends Described {
  busName: string;
  args: Slot[];
  /** Absent for `void`. */
  result?: Slot;
  /** The properties and signals that receive its updates. */
  updates: string[];
}

export interface ModelObject extends Described {
  busName: string;
  groups: string[];
  /** Swagger 2.0 path items, by path. */
  http: Record<string, Record<string, unknown>>;
  dbus: Record<string, string>;
  properties: Property[];
  methods: Method[];
  signals: Signal[];
}

export interface Model {
  objects: ReadonlyMap<string, ModelObject>;
  types: ReadonlyMap<string, NamedType>;
  /** Its own types, and those that every model knows. */
  knownTypes: ReadonlyMap<string, NamedType>;
}

export function slotsOf(object: ModelObject): Slot[] {
  return [
    ...object.properties,
    ...object.methods.flatMap(({ args, result }) => (result ? [...args, result] : args)),
    ...object.signals.flatMap(({ args }) => args),
  ];
}

export function innerTypes(type: Type): Type[] {
  if (type.kind === 'record') return type.fields.map((field) => field.type);
  return type.kind === 'array' ? type.items : [];
}
