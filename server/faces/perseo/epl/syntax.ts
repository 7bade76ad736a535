// What the parser makes of a rule's text. `at` is an offset in that text, for errors.

export const CAST_TYPES = ['string', 'float', 'double', 'int', 'long', 'boolean'] as const;
export const AGGREGATES = ['count', 'sum', 'avg', 'min', 'max', 'stddev'] as const;
export const MAX_WINDOW_EVENTS = 10_000;

export type CastType = (typeof CAST_TYPES)[number];
export type AggregateName = (typeof AGGREGATES)[number];

export type Operator =
  | ('or' | 'and' | 'not' | 'is null' | 'in' | 'between')
  | ('=' | '!=' | '<' | '<=' | '>' | '>=')
  | ('||' | '+' | '-' | '*' | '/' | '%' | 'negate')
  | ('abs' | 'pow' | 'sqrt' | 'min' | 'max' | 'round');

export type Expression = { readonly at: number } & (
  | { kind: 'literal'; value: string | number | boolean | null }
  | { kind: 'field'; name: string }
  | { kind: 'now' }
  | { kind: 'operation'; operator: Operator; operands: Expression[] }
  | { kind: 'cast'; type: CastType; operand: Expression }
  | { kind: 'match'; syntax: 'like' | 'regexp'; operand: Expression; pattern: string }
  /** `source` is the text of its operand. That of `count(*)` is a literal. */
  | {
      kind: 'aggregate';
      name: AggregateName;
      isDistinct: boolean;
      operand: Expression;
      source: string;
    }
  /** A declared function, whose `body` has the `parameter`. */
  | { kind: 'call'; body: Expression; argument: Expression }
  | { kind: 'parameter' }
);

export type Span = { events: number; ms?: undefined } | { ms: number; events?: undefined };
export type WindowSpec = Span & { isBatch: boolean };
export type OutputSpec = Span & { keeps: 'first' | 'last' };

export interface Item {
  /** Its alias, or else the field's name, or else its text. */
  name: string;
  expression: Expression;
}

export interface Statement {
  text: string;
  /** The declared aliases. */
  declared: Item[];
  items: Item[];
  selectsAll: boolean;
  tag?: string;
  filter?: Expression;
  window?: WindowSpec;
  uni?: Expression;
  where?: Expression;
  groupBy: Expression[];
  having?: Expression;
  output?: OutputSpec;
}

/** The field by which `cast(stripped?, java.util.Map).get(key)` is asked of an event. */
export const NOTIFIED_KEY = 'stripped/';
