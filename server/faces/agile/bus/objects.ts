// What lies on the bus, apart from any connection to it.

/** The value of a `v`, such as each one in an `a{sv}`. */
export interface Variant {
  signature: string;
  value: unknown;
}

/** Is answered as a D-Bus error. */
export class BusError extends Error {
  constructor(
    readonly errorName: string,
    message: string,
  ) {
    super(message);
  }
}

/**
 * Gets arguments that fit the model's signature. In both directions a struct is an object with the
 * model's field names, an `a{sv}` a record of variants, and every integer a number.
 */
export type BusMethod = (...args: never[]) => unknown;

/** What answers for one object of the model. */
export interface BusObject {
  /** The object's name in the model. */
  model: string;
  /** By name, each method and property of the model. A property takes no argument. */
  members: Readonly<Record<string, BusMethod>>;
  /**
   * Names what is thrown, and a call whose arguments do not fit, which is an `InputError`.
   * What it throws itself is logged as a fault.
   */
  errorOf(error: unknown): BusError;
}

/** Some bus names, and the objects behind them. */
export interface BusService {
  names: readonly string[];
  /** Is asked at each call, so an object costs nothing until then. It may throw a `BusError`. */
  objectAt(path: string): BusObject | undefined | Promise<BusObject | undefined>;
  /** The names of the nodes just below a path, for introspection. */
  childrenOf(path: string): readonly string[] | Promise<readonly string[]>;
}

export interface Bus {
  /** Claims the names now, and again whenever the bus has come back. */
  serve(service: BusService): void;
  /** Gives the names up, after the calls under way are answered. */
  withdraw(service: BusService): void;
  /** Is dropped while the bus is away. */
  signal(path: string, model: string, name: string, ...args: unknown[]): void;
}
