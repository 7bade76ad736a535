// An object of a model, as D-Bus sees it.

export interface BusType {
  signature: string;
  /** Of a struct, in order. */
  fields?: readonly BusField[];
  /** Of an array that is no dictionary. */
  item?: BusType;
}

export interface BusField {
  name: string;
  type: BusType;
}

export interface BusMember {
  name: string;
  args: readonly BusField[];
  /** Absent for `void`, and in a signal. */
  result?: BusType;
}

export interface BusProperty extends BusField {
  isWritable: boolean;
  isWriteOnly?: boolean;
}

export interface BusInterface {
  /** The interface's name on the bus. */
  name: string;
  methods: readonly BusMember[];
  properties: readonly BusProperty[];
  signals: readonly BusMember[];
}
