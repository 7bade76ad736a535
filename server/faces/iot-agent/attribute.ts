// One attribute of a group or a device, ready for use.
import type { AttributeValue, Json, Metadatum } from '../../../db/context-records.js';
import { isDateType } from '../../context/attributes.js';
import { checkLocations } from '../../context/filters/location.js';
import { ngsiName } from '../../context/ngsi/names.js';
import { checkedName } from '../../context/ngsi/syntax.js';
import { checkedAttribute } from '../../context/ngsi/values.js';
import type { Target } from '../../lwm2m/target.js';
import { messageOf } from '../../support/errors.js';
import { AgentError } from './errors.js';
import { compileExpression } from './expressions/compile.js';
import type { Expression } from './expressions/expression.js';
import type { GivenAttribute, GivenStatic } from './records.js';
import { type Kind, kindOf } from './values.js';

/** An attribute as it is given, with what it takes from the group or the device that gives it. */
export interface Declared {
  given: GivenAttribute;
  language: Json | undefined;
  /** Absent where it maps to no resource. */
  target: Target | undefined;
}

/** Where a variable's value comes from. */
export interface Input {
  readonly target: Target;
  readonly kind: Kind;
}

export interface Attribute {
  readonly given: GivenAttribute;
  /** As the entity holds it. */
  readonly name: string;
  readonly type: string;
  readonly metadata: readonly Metadatum[];
  readonly kind: Kind;
  readonly isDate: boolean;
  readonly isLocation: boolean;
  readonly target: Target | undefined;
  readonly expression: Expression | undefined;
  /** Of the variables in its expressions, those that are measures. */
  readonly inputs: ReadonlyMap<string, Input>;
  readonly skipValue: Json;
  /** Given where it goes to another entity. */
  readonly entityId: string | Expression | undefined;
  readonly entityType: string | undefined;
  /** A fault of it has been logged as a warning. */
  hasFailed: boolean;
}

/** What an expression may name beside measures and static attributes. */
const DEVICE_VARIABLES = ['id', 'type', 'entity_name', 'service', 'subservice'];

/** Turns the refusal of a check of NGSI's into the agent's. */
export function checked<Result>(key: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw new AgentError('WRONG_SYNTAX', `${key}: ${messageOf(error)}`);
  }
}

/** Throws an `AgentError`. */
export function checkedId(text: string, key: string): string {
  return checked(`"${key}"`, () => checkedName(ngsiName(text), key));
}

/** Throws an `AgentError`. */
export function compileStatic({ name, type, value, metadata = {} }: GivenStatic): AttributeValue {
  const items = Object.entries(metadata).map(([key, item]) => ({
    name: ngsiName(key),
    type: item.type && ngsiName(item.type),
    value: item.value,
  }));
  return checked(`The attribute "${name}"`, () => {
    const given = { name: ngsiName(name), type: ngsiName(type), value };
    const attribute = checkedAttribute(given, items, { isTrusted: !isDateType(type) });
    checkLocations([attribute]);
    return attribute;
  });
}

/**
 * Throws an `AgentError`.
 * @param measures the active and lazy attributes beside it
 */
export function compileAttribute(
  declared: Declared,
  measures: readonly Declared[],
  statics: readonly GivenStatic[],
): Attribute {
  const { given, language, target } = declared;
  const { name, type, metadata } = compileStatic({ ...given, value: null });
  const inputOf = (variable: string): Input | undefined => {
    const found = [declared, ...measures].find(
      (one) => one.target && (one.given.object_id === variable || one.given.name === variable),
    );
    return found && { target: found.target!, kind: kindOf(found.given.type) };
  };
  const isKnown = (variable: string): boolean =>
    DEVICE_VARIABLES.includes(variable) ||
    statics.some((one) => one.name === variable) ||
    inputOf(variable) !== undefined;

  const key = `The "expression" of "${given.name}"`;
  const expression = given.expression
    ? compileExpression(given.expression, { key, language, type })
    : undefined;
  const entityId = entityNameOf(declared, isKnown);
  const variables = [expression, entityId].flatMap((one) =>
    typeof one === 'object' ? [...one.names] : [],
  );
  const inputs = new Map<string, Input>();
  for (const variable of variables) {
    const input = inputOf(variable);
    if (input) inputs.set(variable, input);
  }
  return {
    given,
    name,
    type,
    metadata,
    kind: kindOf(type),
    isDate: isDateType(type),
    isLocation: type.startsWith('geo:'),
    target,
    expression,
    inputs,
    skipValue: given.skipValue ?? null,
    entityId,
    entityType: given.entity_type && checkedId(given.entity_type, 'entity_type'),
    hasFailed: false,
  };
}

/** `Room1` and `Room-1` are valid JEXL too, so a name is an expression only by what it holds. */
function entityNameOf(
  { given, language }: Declared,
  isKnown: (variable: string) => boolean,
): Attribute['entityId'] {
  const text = given.entity_name;
  if (text === undefined) return undefined;
  const use = { key: `The "entity_name" of "${given.name}"`, language, type: 'Text' };
  if (/\$\{|[<>();'="]/.test(text)) return compileExpression(text, use);
  try {
    const expression = compileExpression(text, use);
    const names = [...expression.names];
    if (names.length > 0 && names.every(isKnown)) return expression;
  } catch {
    // Such as a URN.
  }
  return checkedId(text, 'entity_name');
}
