import type { Action } from '../action.js';

/** A `{path: …}` of the file. */
export interface ValuePath {
  source: 'url' | 'query' | 'body';
  /** What follows the source and its dot. */
  name: string;
}

/** Each list is joined with `.`. */
export type ActionParts = Readonly<Record<keyof Action, readonly (string | ValuePath)[]>>;

export type Segment = string | { parameter: string };

export interface Call {
  /** In lower case. */
  verb: string;
  template: readonly Segment[];
  action: ActionParts;
}

export interface Service {
  name: string;
  host: string;
  port: number;
  whitelisted: boolean;
  calls: readonly Call[];
}

export interface Match {
  call: Call;
  parameters: ReadonlyMap<string, string>;
}

/** Finds the call for decoded segments. From the left, a literal segment beats a parameter. */
export function matchCall(
  { calls }: Service,
  verb: string,
  segments: readonly string[],
): Match | undefined {
  const listedVerb = verb === 'head' ? 'get' : verb;
  let fitting = calls.filter(
    (call) =>
      call.verb === listedVerb &&
      call.template.length === segments.length &&
      call.template.every((part, index) => typeof part !== 'string' || part === segments[index]),
  );
  for (let index = 0; fitting.length > 1 && index < segments.length; index++) {
    const literal = fitting.filter(({ template }) => typeof template[index] === 'string');
    if (literal.length > 0) fitting = literal;
  }
  const [call] = fitting;
  if (!call) return undefined;
  const parameters = call.template.flatMap((part, index) =>
    typeof part === 'string' ? [] : [[part.parameter, segments[index]!] as const],
  );
  return { call, parameters: new Map(parameters) };
}

export function readsBody({ action }: Call): boolean {
  return Object.values(action).some((parts) =>
    parts.some((part) => typeof part !== 'string' && part.source === 'body'),
  );
}
