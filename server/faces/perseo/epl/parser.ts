import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../support/dates.js';
import { Cursor } from './cursor.js';
import { ExpressionParser } from './expression-parser.js';
import {
  type Item,
  MAX_WINDOW_EVENTS,
  NOTIFIED_KEY,
  type OutputSpec,
  type Span,
  type Statement,
  type WindowSpec,
} from './syntax.js';

const MAX_PERIOD_DAYS = 366;
const UNITS: [RegExp, number][] = [
  [/^(msec|millisecond)s?$/i, 1],
  [/^sec(ond)?s?$/i, SECOND_MS],
  [/^min(ute)?s?$/i, MINUTE_MS],
  [/^hours?$/i, HOUR_MS],
  [/^days?$/i, DAY_MS],
];

/** Throws an `InputError` that names the line, the column and what was expected. */
export function parseStatement(text: string): Statement {
  const cursor = new Cursor(text);
  const parser = new ExpressionParser(cursor);
  const declared: Item[] = [];
  while (cursor.take('expression')) declared.push(...declaration(cursor, parser));
  cursor.expect('select');
  const listed = cursor.list(() => (cursor.take('*') ? undefined : item(cursor, parser)));
  const items = listed.filter((one) => one !== undefined);
  cursor.expect('from');
  const from = source(cursor, parser);
  const where = cursor.take('where') && parser.expression();
  parser.atoms.selected = new Map(items.map(({ name, expression }) => [name, expression]));
  const groupBy = cursor.take('group') && cursor.expect('by') && cursor.list(parser.expression);
  const having = cursor.take('having') && parser.expression();
  const output = cursor.take('output') && outputSpec(cursor);
  cursor.skip(';');
  cursor.expectKind('the end of the text', 'end');

  // `ev` is the customary tag, and `[everyev=…` a customary slip.
  const tags = [from.tag, from.tag?.replace(/^every/i, ''), 'ev', 'iotEvent'];
  const stray = parser.atoms.usedTags.find(({ value }) => !tags.includes(value));
  if (stray) throw cursor.fault(stray, `the tag "${from.tag ?? 'ev'}" or "Math" before a dot`);
  const selectsAll = items.length < listed.length;
  return {
    text,
    declared,
    items,
    selectsAll,
    ...from,
    where,
    groupBy: groupBy ?? [],
    having,
    output,
  };
}

/** Gives the alias, if it is one. */
function declaration(cursor: Cursor, { atoms, expression }: ExpressionParser): Item[] {
  const token = cursor.expectKind('a name', 'word');
  const name = token.value;
  if (atoms.declared.has(name)) throw cursor.fault(token, 'a name that is not yet declared');
  const isFunction = cursor.expect('alias', '{') === '{';
  if (isFunction) {
    const isEnclosed = cursor.take('(');
    atoms.parameter = cursor.expectKind('the name of a parameter', 'word').value;
    if (isEnclosed) cursor.expect(')');
    cursor.expect('=>');
  } else {
    cursor.expect('for');
    cursor.expect('{');
  }
  const body = expression();
  cursor.expect('}');
  atoms.parameter = undefined;
  atoms.declared.set(name, { body, isFunction });
  return isFunction ? [] : [{ name, expression: body }];
}

function item(cursor: Cursor, parser: ExpressionParser): Item {
  const first = cursor.peek();
  const expression = parser.expression();
  if (!cursor.take('as')) {
    const isField =
      expression.kind === 'field' &&
      !expression.name.startsWith(NOTIFIED_KEY) &&
      !parser.atoms.declared.has(first.value);
    return { name: isField ? expression.name : cursor.since(first), expression };
  }
  const alias = cursor.expectKind('an alias', 'word', 'quoted name', 'string');
  if (alias.kind !== 'word') return { name: alias.value, expression };
  const goesOn = (): boolean =>
    cursor.peek().start === cursor.peek(-1).end &&
    (cursor.sees('-') || ['word', 'number'].includes(cursor.peek().kind));
  while (goesOn()) cursor.next();
  return { name: cursor.since(alias), expression };
}

type Source = Pick<Statement, 'tag' | 'filter' | 'window' | 'uni'>;

function source(cursor: Cursor, parser: ExpressionParser): Source {
  const isPattern = cursor.take('pattern') && cursor.expect('[');
  if (isPattern) cursor.take('every');
  const from: Source = {};
  if (cursor.peek().kind === 'word' && cursor.sees('=', 1)) {
    from.tag = cursor.next().value;
    cursor.next();
  }
  if (!cursor.skip('iotevent')) throw cursor.unexpected('"iotEvent"');
  if (cursor.take('(') && !cursor.take(')')) {
    from.filter = parser.expression();
    cursor.expect(')');
  }
  if (isPattern) cursor.expect(']');
  if (!takeView(cursor, 'win')) return from;
  from.window = windowSpec(cursor);
  if (takeView(cursor, 'stat') && cursor.expect('uni')) from.uni = parser.atoms.enclosed();
  return from;
}

function takeView(cursor: Cursor, namespace: 'win' | 'stat'): boolean {
  const mark = cursor.skip('#', '.');
  if (mark && namespace === 'win' && (cursor.sees('stat') || cursor.sees('uni'))) {
    throw cursor.unexpected('a window, which "uni" needs');
  }
  if (mark === '.' && cursor.expect(namespace)) cursor.expect(':');
  return !!mark;
}

function windowSpec(cursor: Cursor): WindowSpec {
  const kind = cursor.expect('time', 'time_batch', 'length', 'length_batch');
  cursor.expect('(');
  const span = kind.startsWith('time') ? period(cursor) : count(cursor);
  cursor.expect(')');
  return { isBatch: kind.endsWith('batch'), ...span };
}

function outputSpec(cursor: Cursor): OutputSpec {
  const keeps = cursor.expect('first', 'last');
  cursor.expect('every');
  if (!cursor.sees('events', 1)) return { ...period(cursor, '"events"'), keeps };
  const span = count(cursor);
  cursor.next();
  return { ...span, keeps };
}

function count(cursor: Cursor): Span {
  const what = `a whole number from 1 to ${MAX_WINDOW_EVENTS}`;
  const token = cursor.expectKind(what, 'number');
  const events = Number(token.value);
  if (Number.isInteger(events) && events >= 1 && events <= MAX_WINDOW_EVENTS) return { events };
  throw cursor.fault(token, what);
}

function period(cursor: Cursor, ...others: string[]): Span {
  const token = cursor.expectKind('a number', 'number');
  const { kind, value } = cursor.peek();
  const unit = kind === 'word' && UNITS.find(([name]) => name.test(value));
  if (!unit) throw cursor.unexpected(...others, '"msec"', '"sec"', '"min"', '"hour"', '"day"');
  cursor.next();
  const ms = Math.round(Number(token.value) * unit[1]);
  if (ms >= 1 && ms <= MAX_PERIOD_DAYS * DAY_MS) return { ms };
  throw cursor.fault(token, `a period from 1 msec to ${MAX_PERIOD_DAYS} days`);
}
