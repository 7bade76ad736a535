// Makes a plain rule of a visual one.
import type { Json } from '../../../../db/context-records.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import { InputError } from '../../../support/errors.js';
import {
  type Condition,
  conditionAsEpl,
  firstCondition,
  objectIn,
  readAction,
  readCondition,
} from './cards.js';
import { readName, type ReadOptions, SHOWN_FIELDS } from './plain.js';
import type { Definition } from './rule.js';

interface Deck {
  conditions: Condition[];
  actions: JsonObject[];
  /** What the incomplete actions lack. */
  gaps: string[];
  nosignal?: JsonObject;
  interval?: Json;
}

/** Throws an `InputError`. */
export function readVisualRule(given: JsonObject, { actions }: ReadOptions): Definition {
  const name = readName(given.name);
  const deck = readCards(given.cards);
  const visual = Object.fromEntries(
    Object.entries(given).filter(([key]) => !SHOWN_FIELDS.includes(key)),
  );
  const common = { name, visual, isInactive: [0, '0', false].includes(given.active as number) };
  const lack = lackOf(deck);
  if (lack) return { ...common, actions: [], warning: `The rule never fires: ${lack}` };
  const { conditions, nosignal, interval } = deck;
  const stored = actions.read(deck.actions.map((action) => ({ ...action, interval })));
  const acting = { ...common, actions: stored, hasActionList: stored.length > 1 };
  if (nosignal) return { ...acting, ...silenceOf(nosignal, conditions) };
  const filter = conditions.map(conditionAsEpl).join(' and ');
  return { ...acting, text: `select * from pattern [every ev=iotEvent(${filter})]` };
}

function lackOf({ conditions, nosignal, actions, gaps }: Deck): string | undefined {
  if (conditions.length === 0 && !nosignal) return 'it has no condition';
  if (gaps.length > 0) return `its action lacks ${gaps.join(', ')}`;
  return actions.length === 0 ? 'it has no action' : undefined;
}

function readCards(cards: Json | undefined): Deck {
  if (!Array.isArray(cards)) throw new InputError('cards must be an array');
  const deck: Deck = { conditions: [], actions: [], gaps: [] };
  for (const [index, card] of cards.entries()) {
    try {
      addCard(deck, objectIn(card));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`Invalid card ${index + 1}: ${error.message}`);
    }
  }
  return deck;
}

function addCard(deck: Deck, card: JsonObject): void {
  const { interval = null } = objectIn(card.timeData);
  const condition = firstCondition(card);
  if (card.type === 'ActionCard') {
    const action = readAction(card);
    if (typeof action === 'string') deck.gaps.push(action);
    else deck.actions.push(action);
  } else if (card.type === 'TimeCard') {
    const { timeType } = objectIn(card.configData);
    if (timeType === 'timeElapsed') deck.interval = interval;
    else if (timeType !== undefined) throw new InputError('timeType must be timeElapsed');
  } else if (card.type !== 'SensorCard') {
    throw new InputError('type must be SensorCard, ActionCard or TimeCard');
  } else if (condition.scope === 'LAST_MEASURE') {
    if (deck.nosignal) throw new InputError('a rule may have one LAST_MEASURE');
    const attribute = objectIn(card.sensorData).measureName ?? null;
    const reportInterval = condition.parameterValue ?? null;
    deck.nosignal = { attribute, reportInterval, checkInterval: interval };
  } else if (Object.keys(condition).length > 0) deck.conditions.push(readCondition(card));
}

/** The conditions on id and type pick the entities. */
function silenceOf(given: JsonObject, conditions: Condition[]): Partial<Definition> {
  const find = (field: string, ...operators: string[]): Condition | undefined =>
    conditions.find(
      (one) => one.field === field && operators.includes(one.operator) && !one.isNegated,
    );
  const [id, type] = [find('id', '=', 'regexp'), find('type', '=')];
  const nosignal = { ...given };
  if (id?.operator === '=') nosignal.id = String(id.value);
  else nosignal.idRegexp = id ? `^(?:${id.value})$` : '.*';
  if (type) nosignal.type = String(type.value);
  const unused = conditions.filter((one) => one !== id && one !== type).map(({ field }) => field);
  if (unused.length === 0) return { nosignal };
  return {
    nosignal,
    warning: `Beside LAST_MEASURE, the condition on ${unused.join(', ')} has no effect`,
  };
}
