import type { Json } from '../../../../db/context-records.js';

export const MAX_EXPRESSION_LENGTH = 2048;
export const MAX_NESTING = 64;
/** Of a value, in characters and items. */
export const MAX_SIZE = 65_536;
/** The sizes of all values on the way to one result. */
const MAX_WORK = 4 * MAX_SIZE;
const MAX_VALUE_DEPTH = 20;
const MAX_SOUGHT_LENGTH = 256;

/** Gives `undefined` for a name that has no value. */
export type Variables = (name: string) => Json | undefined;

export interface Expression {
  /** The variables that it reads. */
  readonly names: ReadonlySet<string>;
  /** Throws where it has no result that JSON can hold. */
  evaluate(variables: Variables): Json | undefined;
}

export function checkSize(size: number): void {
  if (size > MAX_SIZE) throw new Error(`a value would have more than ${MAX_SIZE} characters`);
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) throw new Error(`it is nested more than ${MAX_NESTING} levels deep`);
}

/** For a text that is searched for: a search can take the product of the two lengths. */
export function sought(part: unknown): string {
  const text = String(part);
  if (text.length <= MAX_SOUGHT_LENGTH) return text;
  throw new Error(`a text that is searched for may have ${MAX_SOUGHT_LENGTH} characters`);
}

/** One evaluation. Every value passes through it, which bounds both time and memory. */
export class Run {
  #work = 0;

  constructor(readonly variables: Variables) {}

  charged<Value>(value: Value): Value {
    const size = sizeOf(value, 0);
    checkSize(size);
    if ((this.#work += size) > MAX_WORK) throw new Error('it takes too much work');
    return value;
  }
}

function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'string') return 1 + value.length;
  if (typeof value !== 'object' || value === null) return 1;
  if (depth >= MAX_VALUE_DEPTH) throw new Error('a value is nested too deeply');
  let size = 1;
  for (const part of Array.isArray(value) ? value : Object.entries(value).flat()) {
    size += sizeOf(part, depth + 1);
  }
  return size;
}

export function asResult(value: unknown): Json | undefined {
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`it gives ${value}`);
  if (typeof value !== 'object') return value as Json | undefined;
  return JSON.parse(JSON.stringify(value)) as Json;
}
