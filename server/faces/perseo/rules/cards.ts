// Reads the cards of a visual rule. Throws an `InputError`.
import type { Json } from '../../../../db/context-records.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { InputError } from '../../../support/errors.js';
import { toNumber } from '../epl/operators.js';

const OPERATORS = new Map([
  ['EQUAL_TO', '='],
  ['DIFFERENT_TO', '!='],
  ['GREATER_THAN', '>'],
  ['MINOR_THAN', '<'],
  ['GREATER_OR_EQUAL_THAN', '>='],
  ['MINOR_OR_EQUAL_THAN', '<='],
  ['MATCH', 'regexp'],
]);

export interface Condition {
  field: string;
  /** That of EPL. */
  operator: string;
  value: string | number;
  isNegated: boolean;
}

export const objectIn = (value: Json | undefined): JsonObject => (isObject(value) ? value : {});

export const firstCondition = ({ conditionList }: JsonObject): JsonObject =>
  objectIn(Array.isArray(conditionList) ? conditionList[0] : undefined);

function textIn(value: Json | undefined, what: string): string {
  if (value === undefined || typeof value === 'object') throw new InputError(`${what} is missing`);
  return String(value);
}

function fieldOf(card: JsonObject): string {
  const { scope, parameterName, userProp } = firstCondition(card);
  switch (scope) {
    case 'OBSERVATION':
      return textIn(objectIn(card.sensorData).measureName, 'sensorData.measureName');
    case 'XPATH':
      return textIn(parameterName, 'parameterName');
    case 'USER_PROP':
      return textIn(userProp, 'userProp').replace(/^\$\{(.*)\}$/s, '$1');
    default:
      throw new InputError('scope must be OBSERVATION, XPATH, USER_PROP or LAST_MEASURE');
  }
}

export function readCondition(card: JsonObject): Condition {
  const given = firstCondition(card);
  const field = fieldOf(card);
  const operator = OPERATORS.get(textIn(given.operator, 'operator'));
  if (!operator)
    throw new InputError(`operator must be one of ${[...OPERATORS.keys()].join(', ')}`);
  const text = textIn(given.parameterValue, 'parameterValue');
  const isNumeric = objectIn(card.sensorData).dataType === 'Quantity' && operator !== 'regexp';
  const value = isNumeric ? toNumber(text) : text;
  if (value === null) throw new InputError('parameterValue must be a number for a Quantity');
  return { field, operator, value, isNegated: given.not === true };
}

const quoted = (text: string, quote: string): string =>
  quote + text.replace(/[\\"`]/g, '\\$&') + quote;

export function conditionAsEpl({ field, operator, value, isNegated }: Condition): string {
  const [type, literal] =
    typeof value === 'number' ? ['double', value] : ['String', quoted(value, '"')];
  return `${isNegated ? 'not ' : ''}cast(${quoted(field, '`')}?, ${type}) ${operator} ${literal}`;
}

/** The action as a plain rule has it, or else the name of what it lacks. */
export function readAction(card: JsonObject): JsonObject | string {
  const { type, userParams } = objectIn(card.actionData);
  const items = [userParams].flat().map(objectIn);
  const valueOf = (name: string): string => {
    const value = items.find((item) => item.name === name)?.value ?? '';
    return textIn(value, `The text of ${name}`);
  };
  const lacking = (...names: string[]): string | undefined => names.find((name) => !valueOf(name));
  switch (type) {
    case 'SendEmailAction': {
      const [to, from, subject] = [
        valueOf('mail.to'),
        valueOf('mail.from'),
        valueOf('mail.subject'),
      ];
      const action = {
        type: 'email',
        template: valueOf('mail.message'),
        parameters: { to, from, subject },
      };
      return lacking('mail.to', 'mail.from', 'mail.message') ?? action;
    }
    case 'SendSmsMibAction': {
      const action = {
        type: 'sms',
        template: valueOf('sms.message'),
        parameters: { to: valueOf('sms.to') },
      };
      return lacking('sms.to', 'sms.message') ?? action;
    }
    case 'updateAttribute': {
      const { name, value, actionType } = items[0] ?? {};
      if (!name || value === undefined) return 'a name and a value';
      return { type: 'update', parameters: { name, value, ...(!!actionType && { actionType }) } };
    }
    case undefined:
      return 'actionData.type';
    default:
      throw new InputError(
        'actionData.type must be SendEmailAction, SendSmsMibAction or updateAttribute',
      );
  }
}
